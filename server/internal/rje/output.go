package rje

import (
	"context"
	"errors"
	"net/netip"

	"tipsim/internal/fileid"
	"tipsim/internal/hosts"
	"tipsim/internal/reply"
	"tipsim/server/internal/jes"
	"tipsim/server/internal/spool"
)

// A socket above maxTCPPort is on a TIP, where odd ones send and even ones receive.
const maxTCPPort = 0xFFFF

// checkDestination refuses now what could never be delivered.
func (s *Server) checkDestination(d disposition, origin netip.Addr) error {
	if d.to == (fileid.ID{}) {
		return nil
	}
	switch _, err := s.cfg.Jobs.Network.Resolve(d.to, origin); {
	case errors.Is(err, hosts.ErrForbidden):
		return reply.New(reply.NotNow, "Cannot send to %v", err)
	case err != nil:
		return reply.New(reply.BadCombination, "Cannot send there: %v", err)
	case d.to.Socket > maxTCPPort && d.to.Socket%2 == 1:
		return reply.New(reply.BadCombination, "H%X is a socket that sends; a printer or punch on that port receives on H%X", d.to.Socket, d.to.Socket-1)
	}
	return nil
}

func (s *Server) parseOut(args string, origin netip.Addr) (reply.FileName, disposition, error) {
	subject, d, err := parseAssignment(args)
	if err != nil {
		return "", d, err
	}
	name, err := parseFileName(subject)
	if err != nil {
		return "", d, err
	}
	return name, d, s.checkDestination(d, origin)
}

// spoolDisposition adds who asked, and the login only if FTP will need it.
func (s *Server) spoolDisposition(d disposition, origin netip.Addr, l login) spool.Disposition {
	kept := spool.Disposition{Action: d.action, To: d.to}
	if kept.Transmits() {
		kept.Origin = origin
	}
	if d.to.IsFile() {
		kept.Login = spool.Login{User: l.user, Account: l.account, Password: s.cfg.Jobs.Spool.NewSecret(l.password)}
	}
	return kept
}

func (c *session) setOut(_ context.Context, args string) (reply.Reply, error) {
	name, d, err := c.parseOut(args, c.from)
	if err != nil {
		return reply.Reply{}, err
	}
	if c.dispositions == nil {
		c.dispositions = map[reply.FileName]disposition{}
	}
	if c.dispositions[name] = d; c.input.inProgress() {
		return reply.New(reply.OK, "OK, from the next INPUT on"), nil
	}
	return done, nil
}

// lockOut obeys OUTLOCK, this site's own command. A user process that gathers
// output in files of its own needs it, or a deck could send them astray.
func (c *session) lockOut(context.Context, string) (reply.Reply, error) {
	c.outLocked = true
	return done, nil
}

// following does something to a job, whose replies this connection hears from
// then on. It subscribes first, or it could miss the first of them.
func (c *session) following(id reply.JobID, do func(jes.Requester) error) error {
	who := c.presence.Requester
	status, err := c.jes.Status(who, id)
	if err != nil {
		return err
	}
	undo := c.audience.follow(c.presence, status.User, id)
	if err = do(who); err != nil {
		undo()
	}
	return err
}

func (c *session) change(_ context.Context, args string) (reply.Reply, error) {
	subject, d, err := parseAssignment(args)
	if err != nil {
		return reply.Reply{}, err
	}
	id, name, err := parseJobFile(subject)
	if err != nil {
		return reply.Reply{}, err
	}
	return done, c.following(id, func(who jes.Requester) error {
		if err := c.checkDestination(d, c.from); err != nil {
			return err
		}
		return c.jes.Change(who, id, name, c.spoolDisposition(d, c.from, c.out.or(c.own)))
	})
}

// control makes the handler of a transmission control.
func control(verb jes.Verb) handler {
	return func(c *session, _ context.Context, args string) (reply.Reply, error) {
		ctl, t, err := parseControl(verb, args)
		if err == nil && t.at != nil {
			t.id, t.name, err = c.jes.Sending(c.presence.Requester, spool.Disposition{To: *t.at, Origin: c.from})
		}
		if err != nil {
			return reply.Reply{}, err
		}
		return reply.AboutFile(reply.ControlDone, t.id, t.name, "%s has taken effect", verb),
			c.following(t.id, func(who jes.Requester) error { return c.jes.Control(who, t.id, t.name, ctl) })
	}
}

func (c *session) cancel(_ context.Context, args string) (reply.Reply, error) {
	id, rest, err := cutJobID(args)
	if err != nil {
		return reply.Reply{}, err
	}
	if rest != "" {
		return reply.New(reply.Syntax, "CANCEL takes only a job-id; ABORT discards one output file"), nil
	}
	return reply.New(reply.Cancelled, "Job %d Cancelled as requested", id), c.jes.Cancel(c.presence.Requester, id)
}

func (c *session) alter(_ context.Context, args string) (reply.Reply, error) {
	id, options, err := cutJobID(args)
	if err != nil {
		return reply.Reply{}, err
	}
	var state string
	err = c.following(id, func(who jes.Requester) error {
		alteration, err := parseAlteration(options)
		if err == nil {
			state, err = c.jes.Alter(who, id, alteration)
		}
		return err
	})
	return reply.New(reply.Altered, "Job %d Altered as requested to state %s", id, state), err
}
