//go:build !linux && !darwin

package line

import "errors"

// A control has nothing to work with on Windows, where a port opens only once
// and a write returns when the driver has sent it.
type control struct{}

func openControl(string) (*control, error) { return new(control), nil }
func (*control) close()                    {}
func (*control) useRTSCTS() error          { return errors.ErrUnsupported }
func (*control) writable() (bool, error)   { return true, nil }
func (*control) unsent() (bool, error)     { return false, nil }

func permit(string) string { return "close any other program that has it open" }
