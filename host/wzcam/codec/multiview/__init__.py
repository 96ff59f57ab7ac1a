"""Several cameras decoded jointly: what one shows predicts what another sends."""
