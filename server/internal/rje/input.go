package rje

import (
	"cmp"
	"context"
	"errors"
	"io"
	"maps"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"

	"tipsim/internal/fileid"
	"tipsim/internal/ftpuser"
	"tipsim/internal/jobstream"
	"tipsim/internal/record"
	"tipsim/internal/reply"
	"tipsim/server/internal/jes"
	"tipsim/server/internal/spool"
)

var errAborted = reply.New(reply.Aborted, "Input aborted; jobs already accepted go on")

func (l login) or(own login) login {
	return login{cmp.Or(l.user, own.user), cmp.Or(l.password, own.password), cmp.Or(l.account, own.account)}
}

// A source is an open input file.
type source interface {
	record.Reader
	io.Closer
}

// An input is a file being read into jobs.
type input struct {
	from     fileid.ID
	abort    context.CancelCauseFunc
	accepted atomic.Int64
	ending   atomic.Bool // its last reply is on the way
	done     chan struct{}
}

func (in *input) inProgress() bool { return in != nil && !in.ending.Load() }

// ended is never ready while there is no input.
func (in *input) ended() <-chan struct{} {
	if in == nil {
		return nil
	}
	return in.done
}

func (c *session) setInPath(_ context.Context, args string) (reply.Reply, error) {
	id, err := parseFileID(args)
	if err != nil {
		return reply.Reply{}, err
	}
	if id.Socket > maxTCPPort && id.Socket%2 == 0 {
		return reply.Reply{}, reply.New(reply.BadCombination, "H%X is a socket that receives; a reader on that port sends on H%X", id.Socket, id.Socket+1)
	}
	c.inPath = &id
	return done, nil
}

func (c *session) startInput(ctx context.Context, args string) (reply.Reply, error) {
	if c.input.inProgress() {
		return reply.New(reply.NotNow, "Input from %s is in progress; ABORT ends it", c.input.from), nil
	}
	c.abortInput()
	if args != "" {
		if _, err := c.setInPath(ctx, args); err != nil {
			return reply.Reply{}, err
		}
	}
	if c.inPath == nil {
		return reply.New(reply.NoInputPath, "INPUT has never specified an INPATH"), nil
	}
	ctx, abort := context.WithCancelCause(ctx)
	src, err := c.openInput(ctx, *c.inPath)
	if err != nil {
		abort(nil)
		return reply.Reply{}, err
	}
	in := &input{from: *c.inPath, abort: abort, done: make(chan struct{})}
	r := c.newReception(c.presence, c.from, c.parameters, c.replies.tell)
	r.accept = func(reply.JobID) { in.accepted.Add(1) }
	c.input = in
	go func() { // abortInput waits for it
		defer close(in.done)
		defer abort(nil)
		cards, err := r.read(ctx, abort, src)
		_ = src.Close() // all that it could tell is in err
		in.ending.Store(true)
		r.tellFailure(err)
		r.tell(reply.InputEnded(cards, int(in.accepted.Load())))
	}()
	return reply.New(reply.TransferStarted, "Reading cards from %s", in.from), nil
}

func (c *session) openInput(ctx context.Context, id fileid.ID) (source, error) {
	target, err := c.cfg.Jobs.Network.Resolve(id, c.from)
	format := record.Format{Coding: id.Coding(record.Cards), Framing: target.Framing(), CodePage: c.cfg.Jobs.CodePage}
	refuse := func(code reply.Code, err error) error { return reply.New(code, "Cannot read from %s: %v", id, err) }
	if !id.IsFile() {
		var conn *net.TCPConn
		if err == nil {
			conn, err = target.DialSocket(ctx)
		}
		if err != nil {
			return nil, refuse(reply.InputSocket, err)
		}
		return &socket{Reader: format.CardReader(conn), conn: conn, stop: context.AfterFunc(ctx, func() { _ = conn.Close() })}, nil
	}
	if err != nil {
		return nil, refuse(reply.InputLogOn, err)
	}
	l := c.in.or(c.own)
	cards, err := ftpuser.Retrieve(ctx, ftpuser.Request{
		Addr: target.Address, Dial: target.Dial, Timeout: c.cfg.Jobs.FTPTimeout,
		User: l.user, Password: l.password, Account: l.account,
		Path: id.Path, Coding: format.Coding, CodePage: format.CodePage,
	})
	if far, ok := errors.AsType[*ftpuser.Error](err); ok && far.Stage <= ftpuser.LogOn {
		return nil, refuse(reply.InputLogOn, err)
	} else if err != nil {
		return nil, refuse(reply.InputAccess, err)
	}
	return cards, nil
}

// A socket is input straight from a card reader. It is reset unless it was
// read to its end, so that the reader knows.
type socket struct {
	record.Reader
	conn  *net.TCPConn
	stop  func() bool
	ended bool
}

func (s *socket) ReadRecord() ([]byte, error) {
	card, err := s.Reader.ReadRecord()
	s.ended = err == io.EOF //nolint:errorlint // once a card, and a Reader does not wrap it
	return card, err
}

func (s *socket) Close() error {
	if s.stop() && s.ended {
		_ = s.conn.SetLinger(-1)
	}
	return s.conn.Close()
}

// abortInput stops the input, if there is any, and waits for its last reply.
func (c *session) abortInput() {
	if c.input != nil {
		c.input.abort(errAborted)
		<-c.input.done
		c.input = nil
	}
}

func (c *session) abort(ctx context.Context, args string) (reply.Reply, error) {
	if args != "" {
		return control(jes.Abort)(c, ctx, args)
	}
	if !c.input.inProgress() {
		return reply.New(reply.NothingToAbort, "No input is in progress"), nil
	}
	c.abortInput()
	return errAborted, nil
}

// A reception turns one stream of cards into jobs, under the parameters that
// were in force when it began.
type reception struct {
	*Server
	parameters
	owner   *presence
	origin  netip.Addr
	tell    func(reply.Reply)
	accept  func(reply.JobID)
	series  spool.Series
	pending sync.WaitGroup // jobs on their way to the disk
}

func (s *Server) newReception(owner *presence, origin netip.Addr, p parameters, tell func(reply.Reply)) *reception {
	p.dispositions = maps.Clone(p.dispositions)
	return &reception{Server: s, parameters: p, owner: owner, origin: origin, tell: tell}
}

// read submits jobs until src or ctx ends, and returns once each has had its
// reply. The spool's failure to take a job is given to abort.
func (r *reception) read(ctx context.Context, abort context.CancelCauseFunc, src record.Reader) (cards int64, err error) {
	jobs := jobstream.NewReader(src)
	for err == nil && ctx.Err() == nil {
		var header jobstream.Header
		if header, err = jobs.Next(); err == nil {
			err = r.submit(ctx, abort, header, jobs)
		}
	}
	r.pending.Wait()
	if ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return jobs.Cards(), err
}

func (r *reception) submit(ctx context.Context, abort context.CancelCauseFunc, header jobstream.Header, deck jes.Deck) error {
	request, faults := r.request(header)
	r.pending.Add(1)
	err := r.jes.Submit(request, deck, func(id reply.JobID, err error) {
		defer r.pending.Done()
		if err != nil {
			abort(err)
			return
		}
		r.accept(id)
		r.audience.follow(r.owner, r.owner.User, id)
		r.tell(reply.New(reply.Accepted, "Job %d accepted for processing", id))
		for _, fault := range faults {
			r.tell(reply.New(fault.Code.OnCard(), "Job %d %s", id, fault.Text))
		}
	})
	if err == nil {
		return nil
	}
	r.pending.Done()
	if refusal, ok := errors.AsType[reply.Reply](err); ok && refusal.Code == reply.JobUnacceptable {
		r.pending.Wait() // so that the replies come in the order of the jobs
		if ctx.Err() == nil {
			r.tell(refusal)
		}
		return nil
	}
	return err
}

// tellFailure reports why input stopped, unless the user or the session's end stopped it.
func (r *reception) tellFailure(err error) {
	refusal, isReply := errors.AsType[reply.Reply](err)
	switch _, isFTP := errors.AsType[*ftpuser.Error](err); {
	case err == nil, isReply && refusal.Code != reply.InputIncomplete, errors.Is(err, errLoggedOff):
	case isReply:
		r.log.Warn(reply.Printable(refusal.Text), "user", r.owner.User)
		r.tell(refusal)
	default:
		if isFTP {
			r.tell(reply.New(reply.TransferCut, "FTP: %v", err))
		}
		r.tell(reply.New(reply.InputIncomplete, "Input not completed, and any unfinished job is discarded: %v", err))
	}
}

// Submit reads jobs for a user who has no control connection. Their output is
// held, unless NET cards send it to a host that they name.
func (s *Server) Submit(ctx context.Context, user string, cards record.Reader) (ids []uint64, err error) {
	ctx, abort := context.WithCancelCause(ctx)
	defer abort(nil)
	var refusals []error
	r := s.newReception(&presence{Requester: jes.Requester{User: user}}, netip.Addr{}, parameters{own: login{user: user}}, func(r reply.Reply) {
		if r.Code.Failed() {
			refusals = append(refusals, r)
		}
	})
	r.accept = func(id reply.JobID) { ids = append(ids, uint64(id)) }
	_, err = r.read(ctx, abort, cards)
	return ids, errors.Join(append(refusals, err)...)
}
