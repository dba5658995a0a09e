package hosts

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"syscall"
	"time"

	"tipsim/internal/fileid"
	"tipsim/internal/record"
)

// ErrForbidden reports a place that the server may not connect to.
var ErrForbidden = errors.New("this server connects only to your own address, to LOCAL's FTP server and to the hosts in its table")

const dialTimeout = 10 * time.Second

// A Network is the hosts as one server sees them.
type Network struct {
	Table    Table
	TIPBase  int            // for hosts whose entry gives none
	LocalFTP netip.AddrPort // the site's own FTP server
	// Public is set once the site listens beyond loopback. A loopback user may
	// then be anyone, through a tunnel, and loopback is no longer theirs.
	Public bool
}

// A Target is where a file-id leads.
type Target struct {
	Address string // host:port
	OwnFTP  bool   // it is the site's own FTP server

	host  string
	fixed bool
}

// Framing says how N and A records travel on the target's socket.
func (t Target) Framing() record.Framing {
	if t.fixed {
		return record.Fixed
	}
	return record.Detect
}

// Resolve finds the target of a file-id given by a user at the given address.
func (n Network) Resolve(id fileid.ID, user netip.Addr) (Target, error) {
	host, ftpPort, err := n.host(id.Host, user)
	if err != nil {
		return Target{}, err
	}
	port := cmp.Or(ftpPort, host.FTP, 21)
	addr, notIP := netip.ParseAddr(host.Address)
	isOwnSite := strings.EqualFold(id.Host, Local) || id.Host == "" && user.IsLoopback() && host.FTP == 0
	switch {
	case id.IsFile() && isOwnSite:
		if !n.LocalFTP.IsValid() {
			return Target{}, errors.New("this site runs no FTP server")
		}
		addr, port = n.LocalFTP.Addr(), int(n.LocalFTP.Port())
		host.Address = addr.String()
	case !id.IsFile():
		if port, err = TCPPort(id.Socket, cmp.Or(host.TIPBase, n.TIPBase, DefaultTIPBase)); err != nil {
			return Target{}, err
		}
	}
	_, listed := n.byAddress(host.Address)
	isOwnFTP := id.IsFile() && addr == n.LocalFTP.Addr() && port == int(n.LocalFTP.Port())
	isUsers := notIP == nil && addr == user && (!n.Public || !user.IsLoopback())
	if !listed && !isOwnFTP && !isUsers {
		return Target{}, fmt.Errorf("%s: %w", host.Address, ErrForbidden)
	}
	return Target{Address: net.JoinHostPort(host.Address, strconv.Itoa(port)), OwnFTP: isOwnFTP, fixed: host.fixed(), host: host.Address}, nil
}

// host returns the entry that name means, made up if the table has none, and
// the port given in brackets with an address.
func (n Network) host(name string, user netip.Addr) (Host, int, error) {
	if h, ok := n.Table.Find(name); ok {
		return h, 0, nil
	}
	bare := strings.TrimSuffix(strings.TrimPrefix(name, "["), "]")
	addr, port := user, 0
	if withPort, err := netip.ParseAddrPort(bare); err == nil {
		addr, port = withPort.Addr(), int(withPort.Port())
	} else if plain, err := netip.ParseAddr(bare); err == nil {
		addr = plain
	} else if strings.EqualFold(name, Local) {
		addr = cmp.Or(n.LocalFTP.Addr(), netip.AddrFrom4([4]byte{127, 0, 0, 1}))
	} else if name != "" {
		return Host{}, 0, fmt.Errorf("host %s is not in this server's table", name)
	}
	if !addr.IsValid() {
		return Host{}, 0, errors.New("the file-id must name a host")
	}
	h, _ := n.byAddress(addr.Unmap().String())
	return h, port, nil
}

func (n Network) byAddress(address string) (Host, bool) {
	for _, h := range n.Table {
		if addr, err := netip.ParseAddr(h.Address); h.Address == address || err == nil && addr.String() == address {
			return h, true
		}
	}
	return Host{Address: address}, false
}

// Dial connects to a port of the target's host: the target itself, or a data
// port that its FTP server named. The address that is really dialled is
// checked, so neither a reply nor a name can lead to another host.
func (t Target) Dial(ctx context.Context, address string) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	allowed, err := net.DefaultResolver.LookupNetIP(ctx, "ip", t.host)
	if err != nil {
		return nil, err
	}
	dialer := net.Dialer{Control: func(_, dialled string, _ syscall.RawConn) error {
		to, _ := netip.ParseAddrPort(dialled)
		for _, addr := range allowed {
			if addr.Unmap().WithZone("") == to.Addr().Unmap().WithZone("") {
				return nil
			}
		}
		return ErrForbidden
	}}
	return dialer.DialContext(ctx, "tcp", address)
}

// DialSocket connects to the target. Until SetLinger(-1), closing the
// connection resets it, so that a transfer cut short, even by the death of this
// process, does not look whole.
func (t Target) DialSocket(ctx context.Context) (*net.TCPConn, error) {
	conn, err := t.Dial(ctx, t.Address)
	if err != nil {
		return nil, err
	}
	tcp := conn.(*net.TCPConn)
	_ = tcp.SetLinger(0) // fails only on a connection that has ended already
	return tcp, nil
}

// Peer returns the address at the far end of a TCP connection.
func Peer(conn net.Conn) netip.Addr {
	addr, _ := netip.ParseAddrPort(conn.RemoteAddr().String())
	return addr.Addr().Unmap()
}
