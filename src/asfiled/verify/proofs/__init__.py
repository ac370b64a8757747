"""The prover. `claims` decides a claim, with the packages beside it, each of which imports only those before it:
`symbolic`, `translation`, `reasoning` and `witnesses`."""
