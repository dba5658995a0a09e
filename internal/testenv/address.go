package testenv

import (
	"fmt"
	"math/rand/v2"
	"net"
)

// Above a TIP's ports, and below those that systems hand out for port 0.
const firstPort, ports = 25000, 7000

// Address returns a loopback TCP address that is the test's own until it ends,
// even while nothing listens there. A port that came from listening on port 0
// can go to another test as soon as it is closed.
func Address(t T) string {
	t.Helper()
	for range 100 {
		address := fmt.Sprint("127.0.0.1:", firstPort+rand.IntN(ports))
		claim, err := net.ListenPacket("udp", address) // which tests in other processes see too
		if err != nil {
			continue
		}
		t.Cleanup(func() { _ = claim.Close() })
		if l, err := net.Listen("tcp", address); err == nil && l.Close() == nil {
			return address
		}
	}
	t.Fatal("no port is free")
	return ""
}
