"""Generator matrices, solved by linear algebra. Nothing here knows a formula."""
