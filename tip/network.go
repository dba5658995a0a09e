package tip

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"os"
	"strings"

	"tipsim/internal/record"
	"tipsim/internal/reply"
	"tipsim/internal/textfile"
	"tipsim/tip/internal/netreader"
)

// A Dialogue is a network reader's conversation with its RJE server.
type Dialogue interface {
	// Watch gives f each line, printable and with passwords hidden, until cancel
	// is called. It must be quick, and must not give a command.
	Watch(f func(sent bool, line string)) (cancel func())
	// Command sends a line and returns its reply, which is also the error if it
	// is a refusal. After a change of user the reader logs on afresh.
	Command(ctx context.Context, line string) (reply.Reply, error)
}

// outputCodings carry every line and every card unchanged.
var outputCodings = map[Kind]record.Coding{
	Printer: {Transmission: record.A, EBCDIC: true},
	Punch:   {Transmission: record.N, EBCDIC: true},
}

// joinNetwork makes a reader a network reader, once all sockets are listening.
func (p *port) joinNetwork() error {
	config, rje := p.tip.config, p.device.RJE
	p.network = &netreader.Reader{
		Sender: p.sender(), Socket: p.socket, Hosts: config.hostTable(), Dial: p.tip.dial, Log: p.log,
		Outputs: map[reply.FileName]netreader.Place{},
	}
	p.Dialogue = p.network
	for name, number := range map[reply.FileName]int{
		reply.Printer: config.outputPort(Printer, rje.Printer),
		reply.Puncher: config.outputPort(Punch, rje.Punch),
	} {
		if out := p.tip.port(number); out != nil {
			p.network.Outputs[name] = netreader.Place{Addr: out.Addr, Coding: cmp.Or(config.format(out.device).Coding, outputCodings[out.Kind])}
		}
	}
	if rje.Server == "" {
		return nil
	}
	password, err := rje.password()
	p.network.Home = &netreader.Logon{Host: config.server(rje), User: rje.User, Password: password}
	return err
}

func (r *RJE) password() (string, error) {
	if r.PasswordFile == "" {
		return string(r.Password), nil
	}
	f, err := os.Open(r.PasswordFile)
	if err != nil {
		return "", fmt.Errorf("password_file: %w", err)
	}
	defer f.Close()
	lines := bufio.NewScanner(textfile.NewReader(f))
	for lines.Scan() {
		line, _, _ := strings.Cut(strings.Trim(lines.Text(), "\r\x1A"), "\r")
		if line = strings.TrimSpace(line); line != "" {
			return line, nil
		}
	}
	return "", fmt.Errorf("password_file: %s holds no password", r.PasswordFile)
}

// jobAtPunch names the job whose cards peer is sending to a punch, if one of
// the network readers submitted it.
func (t *TIP) jobAtPunch(ctx context.Context, punch *port, peer netip.Addr) string {
	for _, p := range t.ports {
		if p.network == nil || p.network.Outputs[reply.Puncher].Addr != punch.Addr {
			continue
		}
		if name := p.network.JobAtPunch(ctx, peer); name != "" {
			return name
		}
	}
	return ""
}
