package terminal

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"

	"tipsim/devices"
	"tipsim/internal/hosts"
)

// A command is an entry in the TIP's language.
type command struct {
	name, arg, help string
	on              applies
	run             func(*request) error
}

// applies says which ports a command is for.
type applies int

const (
	anyPort applies = iota
	terminals
	unitRecord // readers, punches and printers
)

// commands is set by init, because @HELP reads it.
var commands []command

func init() {
	commands = []command{
		{"LOGIN", "[host]", "open the host's RJE socket", terminals, (*request).login},
		{"OPEN", "[host]", "the same", terminals, (*request).login},
		{"CLOSE", "", "close the connection", anyPort, (*request).close},
		{"ABORT LOGIN", "", "give up opening", terminals, (*request).abortLogin},
		{"RESET", "", "close, and undo all settings", anyPort, (*request).reset},
		{"HOST", "host", "set the host for both ways", anyPort, setHost(bothWays)},
		{"SEND TO HOST", "host", "set it for sending", anyPort, setHost(transmitOnly)},
		{"RECEIVE FROM HOST", "host", "set it for receiving", anyPort, setHost(receiveOnly)},
		{"SEND TO SOCKET", "octal", "set the socket to send to", anyPort, setSocket(transmitOnly)},
		{"RECEIVE FROM SOCKET", "octal", "set the socket to receive from", anyPort, setSocket(receiveOnly)},
		{"PROTOCOL BOTH", "", "connect to those sockets", anyPort, (*request).protocol},
		{"SET DEVICE WILD", "", "take connections from any host", anyPort, setWild(true)},
		{"CLEAR DEVICE WILD", "", "stop that", anyPort, setWild(false)},
		{"ECHO LOCAL", "", "show what is typed", terminals, setEcho(false)},
		{"ECHO REMOTE", "", "leave that to the host", terminals, setEcho(true)},
		{"INSERT LINEFEED", "", "end each line with CR LF", terminals, setMode(func(m *modes) { m.insertLinefeed = true })},
		{"CLEAR INSERT LINEFEED", "", "send CR and LF as typed", terminals, setMode(func(m *modes) { m.insertLinefeed = false })},
		{"TRANSMIT NOW", "", "send what is held", terminals, (*request).transmitNow},
		{"TRANSMIT ON LINEFEED", "", "hold each line until it ends", terminals, setMode(func(m *modes) { m.onLinefeed, m.every = true, 0 })},
		{"TRANSMIT EVERY", "n", "send n characters at a time", terminals, (*request).transmitEvery},
		{"FLUSH", "", "discard what is held", terminals, (*request).flush},
		{"INTERCEPT", "n", "use ASCII code n for @; or NONE, ESC", terminals, (*request).intercept},
		{"DIVERT OUTPUT", "", "to the port, until the next command", anyPort, (*request).divertOutput},
		{"STATUS", "", "list the ports", anyPort, (*request).status},
		{"PAUSE", "", "stop the device", unitRecord, func(r *request) error { r.device.Keys().Stop(); return r.describe() }},
		{"GO", "", "start it", unitRecord, func(r *request) error { r.device.Keys().Start(); return r.describe() }},
		{"DEVICE RATE", "speed", "max, real, or a multiple such as 10x", unitRecord, (*request).rate},
		{"HELP", "", "this list", anyPort, (*request).help},
	}
}

// A request is an order being carried out.
type request struct {
	order
	from *terminal
	// One of these is on the port that it is for.
	target *terminal
	device Device
	answer []string
}

// obey carries out a command and returns the TIP's answer. Success is mostly silent.
func (t *terminal) obey(text string) []string {
	t.divert(nil)
	if strings.TrimSpace(text) == "" {
		return nil
	}
	r := request{from: t}
	err := r.prepare(text)
	if err == nil {
		err = r.run(&r)
	}
	if _, refused := errors.AsType[refusal](err); refused {
		return []string{fmt.Sprintf("REFUSED (%v)", err)}
	} else if err != nil {
		return []string{fmt.Sprintf("BAD (%v)", err)}
	}
	return r.answer
}

func (r *request) prepare(text string) (err error) {
	if r.order, err = parse(text); err != nil {
		return err
	}
	r.port = cmp.Or(r.port, r.from.port)
	r.target, r.device = r.from.board.terminal(r.port), r.from.board.Devices[r.port]
	switch {
	case r.target != r.from && r.from.line.Trust == Guest:
		return refusal("this terminal may command only its own port")
	case r.target == nil && r.device == nil:
		return fmt.Errorf("nothing is on port %o", r.port)
	case r.on == terminals && r.target == nil:
		return fmt.Errorf("port %o is not a terminal", r.port)
	case r.on == unitRecord && r.device == nil:
		return fmt.Errorf("give a device's port, as in @7 %s", r.name)
	}
	return nil
}

func (r *request) route(edit func(*route)) route { return r.from.board.editRoute(r.port, edit) }

func (r *request) login() error {
	to := r.route(nil).send
	if r.arg != "" {
		host, err := r.from.board.findHost(r.arg)
		if err != nil {
			return err
		}
		to.host = host
	}
	if to.host.Address == "" {
		to.host = r.from.board.Network.Hosts()[0]
	}
	address, err := to.address(r.from.line.Trust)
	if err != nil {
		return err
	}
	return r.target.open(address, bothWays, "LOGGER")
}

var errNotOpen = errors.New("not open")

func (r *request) hangUp() bool {
	if r.device != nil {
		return r.device.HangUp()
	}
	return r.target.closeCalls(func(*call) bool { return true })
}

func (r *request) close() error {
	if r.target != nil {
		r.target.transmit(nil, true)
	}
	if !r.hangUp() {
		return errNotOpen
	}
	if r.device != nil {
		r.answer = []string{deviceHalves(r.device).closed}
	}
	return nil
}

func deviceHalves(d Device) halves {
	if d.Sends() {
		return transmitOnly
	}
	return receiveOnly
}

func (r *request) abortLogin() error {
	if !r.target.closeCalls(func(c *call) bool { return !c.isOpen }) {
		return errors.New("no login is under way")
	}
	return nil
}

func (r *request) reset() error {
	r.route(func(rt *route) { *rt = route{} })
	if r.device != nil {
		r.device.Reset()
		return nil
	}
	r.hangUp()
	r.target.locked(func() { r.target.modes = defaultModes })
	r.answer = r.target.greeting()
	return errors.Join(r.target.setWild(false), r.target.askEcho(nil))
}

// editEnds changes the ends of the port's route that h names.
func (r *request) editEnds(h halves, edit func(*end)) {
	r.route(func(rt *route) {
		if h.transmit {
			edit(&rt.send)
		}
		if h.receive {
			edit(&rt.receive)
		}
	})
}

func setHost(h halves) func(*request) error {
	return func(r *request) error {
		host, err := r.from.board.findHost(r.arg)
		if err == nil && r.device != nil && (h == bothWays || h == deviceHalves(r.device)) {
			err = r.device.Expect(host)
		}
		if err == nil {
			r.editEnds(h, func(e *end) { e.host = host })
		}
		return err
	}
}

func setSocket(h halves) func(*request) error {
	return func(r *request) error {
		socket, err := parseSocket(r.arg)
		if err == nil {
			r.editEnds(h, func(e *end) { e.socket = socket })
		}
		return err
	}
}

// protocol connects a port to the sockets that it was given. Where both lead to
// one TCP port, one connection serves for both.
func (r *request) protocol() error {
	rt := r.route(nil)
	addresses := map[halves]string{}
	for h, e := range map[halves]end{transmitOnly: rt.send, receiveOnly: rt.receive} {
		if e.socket == 0 || r.device != nil && h != deviceHalves(r.device) {
			continue
		}
		var err error
		if addresses[h], err = e.address(r.from.line.Trust); err != nil {
			return err
		}
	}
	switch {
	case len(addresses) == 0:
		return errors.New("no socket given")
	case r.device != nil:
		return r.connectDevice(addresses[deviceHalves(r.device)])
	case addresses[transmitOnly] == addresses[receiveOnly]:
		return r.target.open(addresses[transmitOnly], bothWays)
	}
	for _, h := range []halves{transmitOnly, receiveOnly} {
		if address, wanted := addresses[h]; wanted {
			if err := r.target.open(address, h); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *request) connectDevice(address string) error {
	conn, dialErr := r.from.board.Network.Dial(r.from.ctx, address)
	if dialErr == nil {
		r.answer = []string{deviceHalves(r.device).opened}
		return r.device.Connect(conn)
	}
	r.answer = []string{failure(dialErr)}
	return nil
}

func setWild(wild bool) func(*request) error {
	return func(r *request) error {
		if r.device != nil {
			return r.device.SetWild(wild)
		}
		return r.target.setWild(wild)
	}
}

func setMode(edit func(*modes)) func(*request) error {
	return func(r *request) error {
		r.target.locked(func() { edit(&r.target.modes) })
		r.target.transmit(nil, false)
		return nil
	}
}

func setEcho(remote bool) func(*request) error {
	return func(r *request) error {
		r.target.locked(func() { r.target.modes.remoteEcho = remote })
		return r.target.askEcho(nil)
	}
}

func (r *request) transmitNow() error {
	if !r.target.transmit(nil, true) {
		return errNotOpen
	}
	return nil
}

func (r *request) transmitEvery() error {
	n, err := strconv.ParseUint(r.arg, 10, 31)
	if err != nil {
		return errors.New("give a number of characters")
	}
	// RFC 386: zero restores the first setting.
	return setMode(func(m *modes) { m.every, m.onLinefeed = max(int(n), 1), m.onLinefeed && n > 0 })(r)
}

func (r *request) flush() error {
	r.target.locked(func() { r.target.pending = nil })
	return nil
}

func (r *request) intercept() error {
	code, named := map[string]int{"N": noIntercept, "E": defaultModes.intercept}[strings.ToUpper(r.arg[:1])]
	if !named {
		n, err := strconv.ParseUint(r.arg, 10, 7)
		if code = int(n); err != nil || code == 0 || code == '\r' || code == '\n' {
			return errors.New("give a decimal ASCII code, NONE or ESC")
		}
	}
	return setMode(func(m *modes) { m.intercept = code })(r)
}

// borrowed is another terminal's screen, which outlasts a diversion to it.
type borrowed struct{ io.Writer }

func (borrowed) Close() error { return nil }

func (r *request) divertOutput() error {
	if r.target == r.from {
		return errors.New("give a printer's or terminal's port, as in @7 DIVERT OUTPUT")
	}
	if r.target != nil {
		r.from.divert(borrowed{r.target})
		return nil
	}
	printText, err := r.device.Printer()
	if err != nil {
		return err
	}
	near, far := net.Pipe()
	r.from.locked(func() {
		r.from.spawn(func() {
			defer far.Close()
			printText(r.from.tipCtx, far)
		})
	})
	r.from.divert(near)
	return nil
}

func (r *request) describe() error {
	r.answer = []string{r.device.Describe()}
	return nil
}

func (r *request) status() error {
	switch {
	case r.device != nil:
		return r.describe()
	case r.from.line.Trust == Guest:
		r.answer = r.from.greeting()
	default:
		r.answer = r.from.board.status()
	}
	return nil
}

func (r *request) rate() error {
	var speed devices.Speed
	if err := speed.UnmarshalText([]byte(r.arg)); err != nil {
		return err
	}
	r.device.Keys().SetSpeed(speed)
	return nil
}

func (r *request) help() error {
	r.answer = []string{
		"Only the first letter of each word counts. @@ sends an @.",
		"An octal port after the @ applies a command to it: @7 PAUSE",
	}
	for _, c := range commands {
		r.answer = append(r.answer, fmt.Sprintf("@%-27s%s", c.name+" "+c.arg, c.help))
	}
	for _, h := range r.from.board.Network.Hosts() {
		r.answer = append(r.answer, "Host "+hostLabel(h))
	}
	return nil
}

func hostLabel(h hosts.Host) string {
	if h.Number == 0 {
		return h.Name
	}
	return strings.TrimSpace(fmt.Sprint(h.Number, " ", h.Name))
}
