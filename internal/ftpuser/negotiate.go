package ftpuser

import "tipsim/internal/record"

// negotiate asks for the parameters that RFC 407 gives a coding. If the server
// lacks them, it settles for a stream of text or of bytes.
func (s *session) negotiate(c record.Coding) (record.Format, error) {
	f := record.Format{Coding: c, Framing: record.Delimited, CodePage: s.req.CodePage}
	wanted := []string{s.typeCommand(c)}
	if c.Transmission != record.T {
		wanted = append(wanted, "STRU R", "MODE B")
		if f.Framing = record.Blocks959; s.old {
			f.Framing = record.Blocks354
		}
	}
	for _, command := range wanted {
		a, err := s.ask(Access, command)
		if err != nil {
			return f, err
		}
		if !a.positive() {
			f.Framing, err = s.fallBack(c, command == "MODE B")
			return f, err
		}
	}
	return f, nil
}

func (s *session) typeCommand(c record.Coding) string {
	asa := c.Transmission == record.A
	switch {
	case !asa && !c.EBCDIC:
		return "TYPE A"
	case !asa:
		return "TYPE E"
	case s.old && c.EBCDIC:
		return "TYPE F"
	case s.old:
		return "TYPE P"
	case c.EBCDIC:
		return "TYPE E C"
	}
	return "TYPE A C"
}

// fallBack keeps record structure only for ASCII on a server of 1972, where it
// makes no difference on the wire, and all the difference to TSS.
func (s *session) fallBack(c record.Coding, hasRecords bool) (record.Framing, error) {
	if hasRecords && (c.EBCDIC || !s.old) {
		if err := s.expect(Access, "STRU F"); err != nil {
			return 0, err
		}
	}
	if c.EBCDIC {
		return record.Fixed, s.expect(Access, "TYPE I")
	}
	if s.old && !hasRecords && c.Transmission != record.T {
		if _, err := s.ask(Access, "STRU R"); err != nil {
			return 0, err
		}
	}
	return record.Delimited, s.expect(Access, "TYPE A")
}
