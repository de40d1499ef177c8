"""BlueSky's commands, by what becomes of them here."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


SYNONYMS = {
    **{"CREATE": "CRE", "DELETE": "DEL", "HEADING": "HDG", "TURN": "HDG", "SPEED": "SPD"},
    **{"DIRECTTO": "DIRECT", "DIRTO": "DIRECT", "DELWP": "DELWPT", "DELROUTE": "DELRTE"},
    **{"WPTYPE": "ADDWPT", "ADDWPTMODE": "ADDWPT", "BANKLIM": "BANK", "CDMETHOD": "ASAS"},
    **dict.fromkeys(["PLUGINS", "PLUG-IN", "PLUG-INS", "SIMPLUGIN"], "PLUGIN"),
}

FOR_AN_AIRCRAFT = _words(
    "DEL ALT VS HDG SPD BANK ADDWPT AFTER BEFORE DEST ORIG LNAV VNAV DIRECT DELWPT DELRTE"
)
"""The built-in reader carries out these commands, whose first argument is an aircraft."""

NOT_REPRODUCED = _words(
    """
    ADDWAYPOINTS AT ATALT ATDIST ATSPD CRECMD CRUISESPD ENG GROUP IMPL IMPLEMENT IMPLEMENTATION
    MCRE MOVE PERF PLUGIN RTA STACKAT SWTOC SWTOD THR WIND WITHAC WITH
    """
)
"""These commands move aircraft, and only BlueSky itself can carry them out."""

REFUSED = _words("BATCH DATAFEED IC IMPORT LOAD OPEN")
"""These commands replace the traffic, or fetch it from elsewhere."""

IDLE = _words(
    """
    ADDNODES AIRPORT AIRWAY AIRWAYS ASAS AWY BENCHMARK BLUESKY CALC CD CHDIR CLOSE CLRCRECMD COL
    COLOR COLOUR CONFLOG CONTINUE CRELOG DATALOG DATE DEBUG DHPZ DISP DIST DOC DT DTLOOK DTMULT
    DTNOLOOK DUMPRTE ECHO END EXIT EXP FF FIXDT FLSTLOG FWD GETWIND HELP HOLD HRESOFAC HRFAC INSEDIT
    INSIDE LABEL LEGEND LINE LINES LISTRTE LOG LSVAR MAGDEC MAGDECL MAGVAR MAKEDOC ND NEAR NOISE
    NORESO OP PAN PAUSE PERFDATA PERFINFO PERFSTATS PLOT POLYLINE POLYLINES POS PRINT PRIORULES PZDH
    PZHEIGHT PZR PZRADIUS Q QUIT REALTIME RESOFACH RESOFACV RESOOFF RESOZONEDH RESOZONER RFACH RFACV
    RMETHH RMETHV RPZ RSZONEDH RSZONER RT RTF RUN RUNWAYS SAVEIC SCEN SCENARIO SEED SSD START STOP
    SWRAD SYMBOL TIME TRAIL TRAILS UNGROUP VAR ZONEDH ZONER ZOOM
    AREA BOX CASMACHTHR CIRCLE DEFWPT POLY POLYALT POLYGON RESET RESO TAXI
    """
)
"""These commands move no aircraft. Those of the last line are idle only in some of their forms.

The turbulence of `NOISE` is 0.1 m/s, which moves an aircraft by metres in an hour.
"""

WITH_AN_ID = FOR_AN_AIRCRAFT | NOT_REPRODUCED | SYNONYMS.keys() | {"CRE", "CRECONFS"}
"""As a line's first word, these are commands even if an aircraft has the same name. Any other first
word that names an aircraft has the command after it."""

HIDDEN_FROM_BLUESKY = REFUSED | _words(
    """
    ADDNODES BENCHMARK CALC CALL CD CHDIR CLOSE CRELOG DEBUG DOC DUMPRTE END EXIT FF FWD HELP HOLD
    MAKEDOC PAUSE PCALL Q QUIT RESET SAVEIC STOP
    """
)
"""A script that the real simulator flies must not stop it, write files or reach a network."""
