// Package hosts maps the ARPANET's hosts and sockets onto addresses and TCP
// ports, and holds the rule on where a server may connect.
package hosts

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"regexp"
	"strconv"
	"strings"

	"tipsim/internal/fileid"
)

// Defaults and bounds of the mapping.
const (
	Local          = "LOCAL" // the host name of the site itself
	DefaultTIPBase = 24000
	DefaultRJEPort = 4070
	MaxTIPPort     = 63
	maxTCPPort     = 65535
	// MaxTIPBase leaves room for the sockets of every TIP port.
	MaxTIPBase = maxTCPPort - 2*MaxTIPPort - 1
)

// Records says how a host frames N and A records on a socket.
type Records string

// The choices for Records. Empty is Block.
const (
	Block Records = "block"
	Fixed Records = "fixed"
)

// A Host is an entry of the host table. A zero port is the default one.
type Host struct {
	Name    string  `yaml:"name"`
	Number  uint32  `yaml:"number,omitempty"`
	Address string  `yaml:"address"`
	RJE     int     `yaml:"rje,omitempty"`
	FTP     int     `yaml:"ftp,omitempty"`
	TIPBase int     `yaml:"tip_base,omitempty"`
	Records Records `yaml:"records,omitempty"`
}

// RJEAddress is where the host's RJE server listens.
func (h Host) RJEAddress() string {
	return net.JoinHostPort(h.Address, strconv.Itoa(cmp.Or(h.RJE, DefaultRJEPort)))
}

// A Table is the hosts that a site knows.
type Table []Host

// Find looks a host up by name, in any letter case, and then by number.
func (t Table) Find(name string) (Host, bool) {
	for _, h := range t {
		if name != "" && strings.EqualFold(h.Name, name) {
			return h, true
		}
	}
	if number, err := fileid.ParseInteger(name); err == nil && number != 0 {
		for _, h := range t {
			if h.Number == number {
				return h, true
			}
		}
	}
	return Host{}, false
}

var hostName = regexp.MustCompile(`^[A-Za-z0-9._-]+$`)

// Validate reports every fault in the table.
func (t Table) Validate() error {
	var errs []error
	for i, h := range t {
		check := func(ok bool, key, fault string) {
			if !ok {
				errs = append(errs, fmt.Errorf("hosts[%d].%s: %s", i, key, fault))
			}
		}
		check(hostName.MatchString(h.Name) || h.Name == "" && h.Number != 0, "name", "use letters, digits, periods and hyphens")
		check(!strings.EqualFold(h.Name, Local), "name", "LOCAL always means this site")
		check(hostName.MatchString(h.Address) || net.ParseIP(h.Address) != nil, "address", "give an IP address or a DNS name, with no port")
		check(h.RJE >= 0 && h.RJE <= maxTCPPort, "rje", "not a TCP port")
		check(h.FTP >= 0 && h.FTP <= maxTCPPort, "ftp", "not a TCP port")
		check(h.TIPBase >= 0 && h.TIPBase <= MaxTIPBase, "tip_base", fmt.Sprint("at most ", MaxTIPBase))
		check(h.Records == "" || strings.EqualFold(string(h.Records), string(Block)) || h.fixed(), "records", "use block or fixed")
		for _, earlier := range t[:i] {
			check(h.Name == "" || !strings.EqualFold(h.Name, earlier.Name), "name", h.Name+" is listed twice")
			check(h.Number == 0 || h.Number != earlier.Number, "number", fmt.Sprint(h.Number, " is listed twice"))
		}
	}
	return errors.Join(errs...)
}

func (h Host) fixed() bool { return strings.EqualFold(string(h.Records), string(Fixed)) }

// ReceiveSocket is the socket of a printer or punch on a TIP port.
func ReceiveSocket(port int) uint32 { return uint32(port)<<16 + 2 }

// SendSocket is the socket of a reader on a TIP port.
func SendSocket(port int) uint32 { return ReceiveSocket(port) + 1 }

// TCPPort returns the TCP port of a socket on a host with the given TIP base.
func TCPPort(socket uint32, tipBase int) (int, error) {
	port := int(socket >> 16)
	switch {
	case port == 0 && socket >= 1024:
		return int(socket), nil
	case port >= 1 && port <= MaxTIPPort && socket|1 == SendSocket(port):
		return tipBase + 2*port + int(socket&1), nil
	}
	return 0, fmt.Errorf("socket %d (H%X) is neither a TCP port from 1024 to 65535 nor a TIP socket such as H50003 or H70002", socket, socket)
}
