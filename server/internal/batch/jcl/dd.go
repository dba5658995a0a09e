package jcl

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"
)

// A DD is a named DD statement, with those concatenated to it.
type DD struct {
	Name  string
	Parts []Part // at least one
}

// A Kind says where a DD statement's data is.
type Kind int

// The kinds of DD statement.
const (
	Dummy Kind = iota
	InStream
	Printer // SYSOUT of any class but B
	Punch
	DataSet
)

// A Status is the first part of DISP.
type Status int

// The statuses. SHR is Old.
const (
	New Status = iota
	Old
	Mod
)

// A Disposition says what becomes of a data set when its step ends.
type Disposition int

// The dispositions. CATLG and UNCATLG are Keep, since a file that is not in
// the catalog could never be found again.
const (
	Default Disposition = iota // delete a new data set, and leave an old one
	Keep
	Pass
	Delete
)

// A Format is what is known of a data set's records.
type Format struct {
	RECFM string
	LRECL int
}

// ASA reports whether each record starts with carriage control.
func (f Format) ASA() bool { return strings.Contains(f.RECFM, "A") }

// Fixed reports whether every record is LRECL long.
func (f Format) Fixed() bool { return strings.HasPrefix(f.RECFM, "F") && f.LRECL > 0 }

// Or fills in what f does not say from other.
func (f Format) Or(other Format) Format {
	return Format{cmp.Or(f.RECFM, other.RECFM), cmp.Or(f.LRECL, other.LRECL)}
}

// A Part is one DD statement.
type Part struct {
	Card int
	Kind Kind
	Format

	Data      *io.SectionReader // InStream
	Generated bool              // the cards had no DD statement

	Limit int // OUTLIM, or 0

	Name, Member     string // a temporary data set's Name starts with &&
	Library          bool   // a new data set is to have members
	Status           Status
	Normal, Abnormal Disposition
}

// Temporary reports whether the data set ends with the job.
func (p *Part) Temporary() bool { return strings.HasPrefix(p.Name, "&&") }

// FullName is the data set's name, with any member in parentheses.
func (p *Part) FullName() string {
	if p.Member == "" {
		return p.Name
	}
	return p.Name + "(" + p.Member + ")"
}

var (
	ddKeywords = keywords(`ACCODE AFF AMP AVGREC BFALN BFTEK BLKSIZE BLKSZLIM BUFIN BUFL BUFMAX BUFNO BUFOFF BUFOUT BUFSIZE
		BURST CCSID CHARS CHKPT CNTL CODE COPIES CPRI CYLOFL DATACLAS DDNAME DEN DEST DIAGNS DLM DSID DSNTYPE EATTR EROPT EXPDT
		FCB FILEDATA FLASH FREE FUNC GNCP HIARCHY HOLD INTVL IPLTXID KEYLEN KEYOFF LABEL LIKE LIMCT MGMTCLAS MODE MODIFY MSVGP
		NCP NTM OPTCD OUTPUT PCI PROTECT PRTSP QNAME RECORG REFDD RESERVE RETPD RKP RLS SECMODEL SEGMENT SEP SPIN SPLIT STACK
		STORCLAS SUBALLOC SUBSYS SYMBOLS TERM THRESH TRTCH UCS UNIT VOL VOLUME`)
	statuses     = map[Value]Status{"": New, "NEW": New, "OLD": Old, "SHR": Old, "SHARE": Old, "MOD": Mod}
	dispositions = map[Value]Disposition{"": Default, "KEEP": Keep, "CATLG": Keep, "UNCATLG": Keep, "PASS": Pass, "DELETE": Delete}
)

func (e *expander) buildDD(step *Step, d *draftStep, draft *draftDD) *DD {
	dd := &DD{Name: draft.name}
	if !IsName(dd.Name) {
		e.job.fail(draft.parts[0].card, "%s is not a DD name, which is a letter and up to 7 letters or digits", dd.Name)
	}
	for _, part := range draft.parts {
		name, deferred := part.params.Lookup("DDNAME")
		switch lender := d.dd(string(name)); {
		case !deferred:
			dd.Parts = append(dd.Parts, e.buildPart(step, part))
		case lender != nil && lender != draft:
			for _, lent := range lender.parts {
				dd.Parts = append(dd.Parts, e.buildPart(step, lent))
			}
		default:
			dd.Parts = append(dd.Parts, Part{Card: part.card, Kind: Dummy})
		}
	}
	return dd
}

func (e *expander) buildPart(step *Step, d draftPart) Part {
	part := Part{Card: d.card, Kind: DataSet, Data: d.data, Generated: d.generated}
	for _, p := range d.params {
		if err := e.ddOperand(step, &part, p); err != nil {
			e.job.fail(d.card, "%s: %v", cmp.Or(p.Key, string(p.Value)), err)
		}
	}
	class, sysout := d.params.Lookup("SYSOUT")
	switch {
	case d.data != nil:
		part.Kind = InStream
	case part.Kind == Dummy || part.Name == "NULLFILE":
		part.Kind = Dummy
	case sysout && class.Item(0).Text() == "B":
		part.Kind = Punch
	case sysout:
		part.Kind = Printer
		if class.Item(1) == "INTRDR" {
			e.job.warn(d.card, "there is no internal reader: these records are printed")
		}
	case len(d.params) == 0 && !e.job.Failed():
		e.job.fail(d.card, "the DD statement has no operands")
	case part.Name == "":
		e.work++
		part.Name, part.Status = fmt.Sprintf("&&SYS.%d", e.work), New
	}
	return part
}

func (e *expander) ddOperand(step *Step, part *Part, p Param) (err error) {
	switch p.Key {
	case "":
		switch p.Value {
		case "DUMMY", "DYNAM":
			part.Kind = Dummy
		case "*", "DATA":
			if part.Data == nil {
				err = errors.New("it must be the first operand, and cannot come from a symbol")
			}
		case "":
		default:
			err = errors.New("not an operand of the DD statement")
		}
	case "DSN":
		err = e.dataSetName(step, part, p.Value)
	case "DISP":
		err = part.setDisposition(p.Value)
	case "SYSOUT":
		if class := p.Value.Item(0).Text(); len(class) > 1 {
			e.job.warn(part.Card, "SYSOUT: %s is not a class, so it is taken as A", class)
		}
	case "OUTLIM":
		part.Limit, err = p.Value.Number(0, 16777215)
	case "SPACE":
		part.Library = part.Library || cmp.Or(p.Value.Item(1).Item(2), "0") != "0"
	case "DCB":
		for _, sub := range p.Value.List() {
			err = cmp.Or(err, e.dcbOperand(step, part, sub))
		}
	case "RECFM", "LRECL", "DSORG":
		err = e.dcbOperand(step, part, p)
	default:
		if !ddKeywords[p.Key] {
			err = errors.New("not a keyword of the DD statement")
		}
	}
	return err
}

func (e *expander) dcbOperand(step *Step, part *Part, p Param) (err error) {
	switch {
	case p.Key == "RECFM":
		if part.RECFM = string(p.Value); strings.Trim(part.RECFM, "FVUDBSTAM") != "" {
			return fmt.Errorf("%s is not a record format", p.Value)
		}
	case p.Key == "LRECL" && p.Value != "X" && p.Value != "":
		part.LRECL, err = p.Value.Number(0, 32768)
	case p.Key == "DSORG":
		part.Library = strings.HasPrefix(string(p.Value), "PO")
	case p.Key == "" && strings.HasPrefix(string(p.Value), "*."):
		model, err := e.referBack(step, string(p.Value))
		if err != nil {
			return err
		}
		if part.Format = model.Format; model.Kind == InStream {
			part.Format = model.Or(Format{"FB", 80})
		}
	}
	return err
}

func (e *expander) dataSetName(step *Step, part *Part, v Value) error {
	name := v.Text()
	if strings.HasPrefix(name, "*.") {
		model, err := e.referBack(step, name)
		switch {
		case err != nil:
			return err
		case model.Kind == Dummy:
			part.Kind = Dummy
		case model.Kind != DataSet:
			return fmt.Errorf("%s is not a data set", name)
		}
		part.Name, part.Member = model.Name, model.Member
		return nil
	}
	if library, member, ok := strings.Cut(name, "("); ok && string(v) == name {
		if name, part.Member = library, strings.TrimSuffix(member, ")"); !IsName(part.Member) {
			return fmt.Errorf("%s is not the name of a member; generation data groups are not supported", part.Member)
		}
	}
	if strings.HasPrefix(name, "&") {
		name = "&&" + strings.TrimLeft(name, "&")
	}
	part.Name = name
	return nil
}

func (p *Part) setDisposition(v Value) error {
	var known [3]bool
	p.Status, known[0] = statuses[v.Item(0)]
	p.Normal, known[1] = dispositions[v.Item(1)]
	p.Abnormal, known[2] = dispositions[v.Item(2)]
	if known != [3]bool{true, true, true} {
		return fmt.Errorf("%s is not NEW, OLD, SHR or MOD, and then KEEP, CATLG, PASS or DELETE", v)
	}
	return nil
}
