// Package serialtest simulates serial machines on pseudo-terminals, faults and
// operator included. It shares no code with the drivers that it tests, except
// the type of a card. Cards are numbered from 1 by their place in the stacker,
// and each fault happens once.
package serialtest
