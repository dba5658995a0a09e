// Package hercules feeds the socket card reader of the Hercules emulator, and
// collects from its socket printer.
//
// Hercules listens, takes one client to a device, and frames nothing. It turns
// a client away by accepting the connection and closing it at once.
package hercules

import (
	"context"
	"errors"
	"fmt"
	"net"
	"time"
)

const (
	dialTime  = 10 * time.Second
	retryTime = time.Second
	// refusalTime is how long a refusal takes to come, besides the network's delay.
	refusalTime = 100 * time.Millisecond
)

// A Socket is a device of Hercules.
type Socket struct {
	Address string
	// Away is told why the device cannot be used, and nil once it can.
	Away func(reason error)
}

// A call is one connection to a device.
type call struct {
	*net.TCPConn
	// probation is how long it must last to be known for no refusal.
	probation time.Duration
}

// dial tries until the device answers or ctx is done.
func (s Socket) dial(ctx context.Context) (call, error) {
	for {
		start := time.Now()
		conn, err := (&net.Dialer{Timeout: dialTime}).DialContext(ctx, "tcp", s.Address)
		if tcp, ok := conn.(*net.TCPConn); ok {
			return call{tcp, refusalTime + 4*time.Since(start)}, nil
		}
		if e, ok := errors.AsType[*net.OpError](err); ok {
			err = e.Err
		}
		if !s.pause(ctx, fmt.Errorf("nothing answers at %s (%w); start Hercules with a sockdev device there", s.Address, err)) {
			return call{}, ctx.Err()
		}
	}
}

// pause shows why the device is away, and reports whether to try again.
func (s Socket) pause(ctx context.Context, reason error) bool {
	if ctx.Err() == nil {
		s.Away(reason)
	}
	select {
	case <-time.After(retryTime):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}

func (s Socket) hungUp() error {
	return fmt.Errorf("%s hung up: Hercules has stopped, or the device is busy or has another client", s.Address)
}
