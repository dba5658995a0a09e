//go:build !linux

package jes

import (
	"context"
	"net"
)

// awaitAcknowledgement takes the far end's close at its word, since only Linux
// tells how much is still unacknowledged.
func awaitAcknowledgement(context.Context, *net.TCPConn) error { return nil }
