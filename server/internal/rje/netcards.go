package rje

import (
	"cmp"
	"errors"
	"strings"

	"tipsim/internal/jobstream"
	"tipsim/internal/reply"
	"tipsim/server/internal/jes"
	"tipsim/server/internal/spool"
)

// netCards is what one job's control cards have said so far.
type netCards struct {
	out          login
	op           string
	dispositions map[reply.FileName]spool.Disposition
}

// request lays a job's NET cards over the parameters of the session. A faulty
// card is left out, and returned as the reply that a command would have had.
func (r *reception) request(header jobstream.Header) (jes.Request, []reply.Reply) {
	cards := netCards{out: r.out.or(r.own), op: r.op, dispositions: map[reply.FileName]spool.Disposition{}}
	var faults []reply.Reply
	for _, card := range header.Net {
		if fault, ok := errors.AsType[reply.Reply](r.obeyCard(&cards, card.Text)); ok {
			faults = append(faults, reply.New(fault.Code, "NET card %d ignored: %s", card.Card, fault.Text))
		}
	}
	if r.outLocked {
		cards.out = r.out.or(r.own)
	}
	for name, d := range r.dispositions {
		if _, overridden := cards.dispositions[name]; !overridden {
			cards.dispositions[name] = r.spoolDisposition(d, r.origin, cards.out)
		}
	}
	return jes.Request{
		User: r.owner.User, Name: cmp.Or(header.Name, jobstream.Unnamed), Op: cards.op, Series: &r.series,
		Printer: cards.dispositions[reply.Printer], Puncher: cards.dispositions[reply.Puncher],
	}, faults
}

func (r *reception) obeyCard(cards *netCards, text string) error {
	if strings.HasPrefix(text, "+") {
		return reply.New(reply.Conflict, "NET+ has no card to continue")
	}
	cmd, args, err := parseCommand(text)
	if err != nil {
		return err
	}
	if err := checkSetting(args); err != nil {
		return err
	}
	switch name := cmd.names[0]; name {
	case "OUTUSER":
		cards.out.user = args
	case "OUTPASS":
		cards.out.password = args
	case "OUTACCT":
		cards.out.account = args
	case "OP":
		cards.op = args
	case "OUT":
		file, d, err := r.parseOut(args, r.origin)
		if err != nil {
			return err
		}
		cards.dispositions[file] = r.spoolDisposition(d, r.origin, cards.out)
	default:
		return reply.New(reply.NotNow, "%s cannot be given on a card", name)
	}
	return nil
}
