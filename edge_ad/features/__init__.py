"""Pure functions from conditioned epochs to model inputs. Internal."""
