//go:build !linux

package sandbox

import (
	"errors"
	"os"
)

var errNotLinux = errors.New("bubblewrap runs only on Linux")

type bubblewrap struct{}

func findBubblewrap(Config) (*bubblewrap, error) { return nil, errNotLinux }

func (*bubblewrap) start(Command, *os.File, *excerpt) (*process, error) { return nil, errNotLinux }

func (*bubblewrap) probe() (*bubblewrap, error) { return nil, errNotLinux }
