package line

import (
	"errors"
	"fmt"
	"io/fs"
)

var errNotPort = errors.New("not a serial port")

// A busyError reports a port that another process holds. Its id may be unknown.
type busyError struct{ pid int }

func (e busyError) Error() string {
	if e.pid != 0 {
		return fmt.Sprintf("in use by process %d", e.pid)
	}
	return "in use"
}

// explain adds the remedy to an error in opening device.
func explain(device string, err error) error {
	const list = "'tipsim serial list' shows the ports"
	if _, busy := errors.AsType[busyError](err); busy {
		return fmt.Errorf("%s is %w; stop the other tipsim or the terminal program that has it open", device, err)
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%s is not there; plug it in, or correct the name (%s)", device, list)
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("you may not open %s; %s", device, permit(device))
	case errors.Is(err, errNotPort):
		return fmt.Errorf("%s is %w; %s", device, err, list)
	}
	return fmt.Errorf("%s does not open (%w); check its cable, and that it has this baud rate and framing", device, err)
}
