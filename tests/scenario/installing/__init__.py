"""Installing Copse, and pointing clients at it. Name this folder to run its tests."""
