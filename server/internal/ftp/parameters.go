package ftp

import (
	"cmp"
	"fmt"
	"net"
	"strconv"
	"strings"

	"tipsim/internal/record"
	"tipsim/server/internal/catalog"
)

// A mode is the letter of a transfer mode.
type mode string

const (
	streamMode     mode = "S"
	textMode       mode = "T"
	blockMode      mode = "B"
	haspMode       mode = "H"
	compressedMode mode = "C"
)

var modeDialects = map[mode]Dialect{
	streamMode: bothDialects, blockMode: bothDialects,
	textMode: Dialect1972, haspMode: Dialect1972, compressedMode: Dialect959,
}

func (m mode) hasMarkers() bool { return m != streamMode && m != textMode }

// A representation is what TYPE sets.
type representation struct {
	name      string
	code      catalog.Code
	asa       bool
	effectors bool // carriage control is to go as CR, LF and FF
}

var types1972 = map[string]representation{
	"A": {code: catalog.ASCII},
	"E": {code: catalog.EBCDIC},
	"P": {code: catalog.ASCII, asa: true},
	"F": {code: catalog.EBCDIC, asa: true},
	"I": {code: catalog.Image},
	"L": {code: catalog.Image},
}

var types959 = map[string]representation{
	"A": {code: catalog.ASCII}, "A N": {code: catalog.ASCII},
	"E": {code: catalog.EBCDIC}, "E N": {code: catalog.EBCDIC},
	"A T": {code: catalog.ASCII, effectors: true}, "A C": {code: catalog.ASCII, asa: true},
	"E T": {code: catalog.EBCDIC, effectors: true}, "E C": {code: catalog.EBCDIC, asa: true},
	"I": {code: catalog.Image}, "L 8": {code: catalog.Image},
}

// parameters are all that USER resets.
type parameters struct {
	representation
	records bool
	mode    mode

	restart    string                    // for the next transfer
	layouts    map[string]catalog.Layout // by ALLO, for a name in capitals or "" for any
	renaming   string                    // from RNFR
	folder     string
	facts      []string
	sockets    [2]uint32 // by direction, as SOCK gave them
	ports      [2]int    // by direction, on the user's address
	listener   *net.TCPListener
	onlyEPSV   bool
	hostOfSOCK string
}

func (s *session) reset() {
	s.stopListening()
	s.parameters = parameters{
		representation: representation{name: "A", code: catalog.ASCII},
		mode:           streamMode, folder: "/", facts: allFacts, layouts: map[string]catalog.Layout{},
	}
}

func (p parameters) form() catalog.Form {
	return catalog.Form{Code: p.code, Records: p.records, ASA: p.asa}
}

func (p parameters) structure() string {
	if p.records {
		return "R"
	}
	return "F"
}

// conflict says why a transfer cannot be made with the parameters as they are.
func (s *session) conflict() string {
	if s.dialect == Dialect1972 && s.mode == streamMode && s.records && s.code == catalog.Image {
		return "stream mode has no end of record for TYPE " + s.name
	}
	return ""
}

// accept answers a parameter at once. Going from one good set to another can
// lead through a bad one, so that gets a warning now and a refusal only if it
// is used.
func (s *session) accept(r representation, records bool, m mode) error {
	if m == textMode && r.code != catalog.ASCII {
		return refuse(badCombination, "Text mode carries only types A and P")
	}
	s.representation, s.records, s.mode = r, records, m
	now := fmt.Sprintf("TYPE %s, STRU %s, MODE %s", s.name, s.structure(), s.mode)
	if why := s.conflict(); why != "" {
		now += "; change one before a transfer: " + why
	}
	s.reply(okay, "%s", now)
	return nil
}

func (s *session) setType1972(argument string) error { return s.setType(types1972, argument) }
func (s *session) setType959(argument string) error  { return s.setType(types959, argument) }

func (s *session) setType(types map[string]representation, argument string) error {
	name := strings.ToUpper(strings.Join(strings.Fields(argument), " "))
	r, ok := types[name]
	if !ok && strings.HasPrefix(name, "L ") {
		return refuse(badParameter, "The only byte size is 8")
	} else if !ok {
		return s.usage("TYPE")
	}
	r.name = name
	return s.accept(r, s.records, s.mode)
}

func (s *session) usage(verb string) error {
	cmd, _ := findCommand(verb, s.dialect)
	return refuse(badSyntax, "Usage: %s %s", verb, cmd.syntax)
}

func (s *session) setStructure(argument string) error {
	switch name := strings.ToUpper(strings.TrimSpace(argument)); {
	case name == "F", name == "R":
		return s.accept(s.representation, name == "R", s.mode)
	case name == "P" && s.dialect == Dialect959:
		return refuse(badParameter, "Page structure is not supported")
	}
	return s.usage("STRU")
}

func (s *session) setMode(argument string) error {
	m := mode(strings.ToUpper(strings.TrimSpace(argument)))
	if modeDialects[m]&s.dialect == 0 {
		return s.usage("MODE")
	}
	return s.accept(s.representation, s.records, m)
}

func (s *session) setByteSize(argument string) error {
	switch size, err := strconv.ParseUint(argument, 10, 8); {
	case err != nil || size == 0:
		return s.usage("BYTE")
	case size != 8:
		return refuse(badParameter, "The only byte size is 8")
	}
	s.reply(okay, "BYTE 8")
	return nil
}

func (s *session) setRestart(argument string) error {
	marker := strings.TrimSpace(argument)
	s.restart = ""
	if _, err := catalog.ParseMarker(strings.TrimPrefix(marker, sentMarker)); err != nil {
		return refuse(badSyntax, "That is not a marker of this server's, or a count of bytes")
	}
	if strings.Trim(marker, "0") != "" {
		s.restart = marker
	}
	s.reply(pending, "The next transfer starts at %s", marker)
	return nil
}

// takeRestart returns the marker of REST, which serves one transfer.
func (s *session) takeRestart() string {
	marker := s.restart
	s.restart = ""
	return marker
}

// framing says how block descriptors are written.
func (s *session) framing() record.Framing {
	if s.dialect == Dialect1972 {
		return record.Blocks354
	}
	return record.Blocks959
}

func (s *session) parameterStatus() []string {
	used, quota := s.files.Usage()
	lines := []string{"USER " + s.user, "BYTE 8", "HOST " + cmp.Or(s.hostOfSOCK, s.peer.String())}
	if s.dialect == Dialect1972 {
		lines = append(lines,
			fmt.Sprint("SOCK (receive) ", cmp.Or(int(s.sockets[toUser]), s.dataPort(toUser))),
			fmt.Sprint("SOCK (send) ", cmp.Or(int(s.sockets[fromUser]), s.dataPort(fromUser))))
	}
	return append(lines, "TYPE "+s.name, "STRU "+s.structure(), "MODE "+string(s.mode),
		fmt.Sprintf("Storage %s of %s", used, quota))
}
