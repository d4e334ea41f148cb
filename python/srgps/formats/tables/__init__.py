"""What users write themselves: settings, manifests, truth and attitude."""
