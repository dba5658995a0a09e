package terminal

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"tipsim/internal/fileid"
	"tipsim/internal/hosts"
)

// rjeLogger is the socket of every RJE server, in RFC 407.
const rjeLogger = 5

// A route is where a port's next connections will go.
type route struct{ send, receive end }

// An end is a socket at a host. Its parts are zero until they are given.
type end struct {
	host   hosts.Host
	socket uint32
}

// editRoute changes a port's route and returns it.
func (b *Board) editRoute(port int, edit func(*route)) route {
	b.mu.Lock()
	defer b.mu.Unlock()
	if edit != nil {
		edit(&b.routes[port])
	}
	return b.routes[port]
}

func (b *Board) findHost(name string) (hosts.Host, error) {
	h, ok := b.Network.Hosts().Find(name)
	if !ok {
		return h, errors.New("no such host; @HELP lists them")
	}
	return h, nil
}

// parseSocket reads octal, as a TIP did, or a file-id's D, O, H or X number.
func parseSocket(text string) (uint32, error) {
	if text[0] >= '0' && text[0] <= '9' {
		text = "O" + text
	}
	n, err := fileid.ParseInteger(text)
	if err != nil {
		return 0, errors.New("a socket is octal, or decimal after D, or hex after H")
	}
	return n, nil
}

// A refusal is a command that this terminal may not give.
type refusal string

func (r refusal) Error() string { return string(r) }

// address returns where e is on TCP, if a terminal so trusted may go there.
func (e end) address(trust Trust) (string, error) {
	if e.host.Address == "" {
		return "", errors.New("no host given")
	}
	if e.socket == 0 || e.socket == rjeLogger {
		return e.host.RJEAddress(), nil
	}
	addr, _ := netip.ParseAddr(e.host.Address)
	isThisMachine := addr.IsLoopback() || e.host.Name == hosts.Local || strings.EqualFold(e.host.Address, "localhost")
	if trust == Guest || trust == Known && isThisMachine {
		return "", refusal("this terminal may open only the host's RJE socket")
	}
	port, err := hosts.TCPPort(e.socket, cmp.Or(e.host.TIPBase, hosts.DefaultTIPBase))
	return net.JoinHostPort(e.host.Address, strconv.Itoa(port)), err
}

// failure is the TIP's message for a connection that could not be made or kept.
func failure(err error) string {
	if e, ok := errors.AsType[net.Error](err); ok && e.Timeout() || errors.Is(err, context.DeadlineExceeded) {
		return "TIMEOUT"
	}
	for errors.Unwrap(err) != nil {
		err = errors.Unwrap(err)
	}
	return fmt.Sprintf("DEAD (%v)", err)
}
