package line

import (
	"context"
	"time"
)

const (
	// Output is handed over at the speed of the line, a burst at a time, so that
	// no buffer on the way holds much when the device says XOFF or is unplugged.
	burstTime = 10 * time.Millisecond
	maxBurst  = 64
	// pollTime is how often a port that takes no more is asked again.
	pollTime = 5 * time.Millisecond
)

// Write sends p, for as long as the device and the pace make that take.
func (l *Line) Write(ctx context.Context, p []byte) (n int, err error) {
	each := l.settings.characterTime()
	size := min(max(int(burstTime/each), 1), maxBurst)
	for n < len(p) {
		burst := p[n:min(n+size, len(p))]
		if err := l.Pause(ctx, time.Until(l.due)); err != nil {
			return n, err
		}
		if err := l.await(ctx, nil, func() bool { return !l.held }); err != nil {
			return n, err
		}
		sent, err := l.offer(burst)
		if err != nil {
			return n, err
		}
		// A late timer is made up for, but a pause is not.
		if now := time.Now(); now.Sub(l.due) > burstTime/2 {
			l.due = now
		}
		if !sent {
			l.due = l.due.Add(pollTime)
			continue
		}
		n += len(burst)
		l.due = l.due.Add(time.Duration(len(burst)) * each)
	}
	return n, nil
}

// offer writes p if that will not block, since nothing ends a blocked write.
func (l *Line) offer(p []byte) (sent bool, err error) {
	err = l.call(func() (err error) {
		if sent, err = l.control.writable(); sent {
			_, err = l.port.Write(p)
		}
		return err
	})
	return sent && err == nil, err
}

// Send writes p and waits until it has drained to the device.
func (l *Line) Send(ctx context.Context, p []byte) error {
	if _, err := l.Write(ctx, p); err != nil {
		return err
	}
	for wait, unsent := time.Until(l.due), true; unsent; wait = pollTime {
		if err := l.Pause(ctx, wait); err != nil {
			return err
		}
		err := l.call(func() (err error) {
			unsent, err = l.control.unsent()
			return err
		})
		if err != nil {
			return err
		}
	}
	return l.Err()
}
