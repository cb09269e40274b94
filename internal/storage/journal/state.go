package journal

import "slices"

// PendingStates returns the states of a container that is still to be read.
func PendingStates() []State { return []State{Queued, Running, Failed} }

// IsPending reports whether the state is one of PendingStates.
func (s State) IsPending() bool { return slices.Contains(PendingStates(), s) }
