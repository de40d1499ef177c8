#!/usr/bin/env bash
# Writes the example reports and the README's picture. Run it as `make reports`.
set -euo pipefail
cd "$(dirname "$0")/.."

write() {
  local name=$1
  shift
  atmrisk "$@" --seed 1 --out "atmrisk-out/$name" >/dev/null
  cp "atmrisk-out/$name/report.html" "reports/$name.html"
}

write risk-assessment assess scenarios/three-aircraft.toml --limit 1e-3 --sensitivity
write zone-sizing size scenarios/fast-pair.toml --target 1e-3 1e-6 1e-9
write route-spacing space scenarios/rnp-route-spacing.toml --target 1e-9 1e-12 --move West1 West2
write channel-traffic assess scenarios/channel-traffic.csv --uncertainty recorded --zone conflict \
  --zone near-collision --zone collision --outlines scenarios/channel-sectors.geojson
write drone-take-off assess scenarios/drone-take-off-window.toml --aircraft Drone --precision 0.05
write level-off assess scenarios/level-off.toml --precision 0.05
atmrisk observe scenarios/drone-air-risk.toml --no-report --out atmrisk-out/seen >/dev/null
write drone-air-risk ratio example --own scenarios/drone-air-risk.toml --density atmrisk-out/seen/result.nc

python - <<'PYTHON'
import matplotlib.pyplot as plt

import atmrisk

result = atmrisk.load_result("atmrisk-out/risk-assessment/result.nc")
figure, (left, right) = plt.subplots(1, 2, figsize=(9.6, 3.5), layout="constrained")
atmrisk.report.ladder(result, left)
atmrisk.report.sample_paths(result, right)
for axes in (left, right):
    axes.spines[["top", "right"]].set_visible(False)
figure.savefig("reports/risk-assessment.png", dpi=130)
PYTHON
