"""What has been seen of real traffic, in the forms that the analyses take."""
