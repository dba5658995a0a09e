package netreader

import (
	"context"
	"errors"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"tipsim/internal/fileid"
	"tipsim/internal/jobstream"
	"tipsim/internal/reply"
	"tipsim/internal/rjeuser"
	"tipsim/tip/internal/socket"
)

const (
	// maxPunching bounds the jobs remembered for the sake of naming their cards.
	maxPunching = 100_000
	// maxInquiries is how many of them are asked about for one file.
	maxInquiries = 8
	// inquiryTime is how long the punch waits for a name.
	inquiryTime = 5 * time.Second
)

var errNoPassword = errors.New("the server wants a password, and none was given")

// A session is a control connection that is logged on and has said where output goes.
type session struct {
	logon Logon
	conn  *rjeuser.Conn

	mu       sync.Mutex
	input    *input        // the one under way
	punching []reply.JobID // jobs that may yet send cards, oldest first
}

// An input collects the replies to one INPUT.
type input struct {
	verdicts []reply.Reply // a 260, 460 or 461 for each job in turn
	aborted  bool
	ended    func()
}

func (r *Reader) open(ctx context.Context, l Logon) (_ *session, err error) {
	s := &session{logon: l}
	s.conn, err = rjeuser.Dial(ctx, l.Host.RJEAddress(), rjeuser.Options{
		Dial: r.Dial, Trace: r.trace,
		Unprompted: func(news reply.Reply) {
			s.note(news)
			if news.Code.Failed() || news.Code == reply.Notice {
				r.Log.Warn("the server says", "host", l.Host.Name, "reply", news.Error())
			}
		},
	})
	if err != nil {
		return nil, err
	}
	err = s.conn.LogOn(ctx, l.User, func() (string, error) {
		if l.Password == "" {
			return "", errNoPassword
		}
		return l.Password, nil
	})
	for _, name := range reply.FileNames {
		if place, ok := r.Outputs[name]; ok && err == nil {
			_, err = s.conn.Do(ctx, "OUT "+string(name)+" = "+s.fileID(place))
		}
	}
	if err != nil {
		s.conn.Close()
		return nil, err
	}
	return s, nil
}

// fileID names a place by its TCP port, so the server need not know the TIP's base.
func (s *session) fileID(p Place) string {
	id := fileid.ID{Socket: uint32(p.Addr.Port()), Attributes: p.Coding}
	if addr := p.Addr.Addr(); !addr.IsUnspecified() && addr != s.conn.LocalAddr() {
		if id.Host = addr.String(); addr.Is6() {
			id.Host = "[" + id.Host + "]"
		}
	}
	return id.String()
}

func (s *session) isOpen() bool {
	select {
	case <-s.conn.Done():
		return false
	default:
		return true
	}
}

// track has the replies to an INPUT collected in in, or with nil, no longer.
func (s *session) track(in *input) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.input = in
}

func (s *session) note(news reply.Reply) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.notePunching(news)
	switch {
	case s.input == nil:
	case news.Code == reply.Accepted, news.Code == reply.InputIncomplete, news.Code == reply.JobUnacceptable:
		s.input.verdicts = append(s.input.verdicts, news)
	case news.IsInputEnded():
		s.input.ended()
	}
}

func (s *session) notePunching(news reply.Reply) {
	id, _ := news.Subject()
	switch news.Code {
	case reply.Accepted:
		s.punching = append(s.punching[max(len(s.punching)-maxPunching, 0):], id)
	case reply.Completed:
		if job, ok := reply.ParseJob(news.Text); ok && !mayArrive(puncher(job)) {
			s.forget(id)
		}
	case reply.Commentary:
		if id, file, ok := news.MovedFile(); ok && file.Name == reply.Puncher && !mayArrive(file.State) {
			s.forget(id)
		}
	}
}

func (s *session) forget(id reply.JobID) {
	if i, found := slices.BinarySearch(s.punching, id); found {
		copy(s.punching[1:], s.punching[:i]) // it is near the front
		s.punching = s.punching[1:]
	}
}

func puncher(job reply.Job) reply.FileState {
	for _, f := range job.Files {
		if f.Name == reply.Puncher {
			return f.State
		}
	}
	return reply.FileEmpty
}

func mayArrive(s reply.FileState) bool {
	return s == reply.FilePending || s == reply.FileWaiting || s == reply.FileSending
}

// jobAtPunch asks which job's cards are being sent. Files go in job order, so it
// is one of the oldest.
func (s *session) jobAtPunch(ctx context.Context) string {
	s.mu.Lock()
	oldest := slices.Clone(s.punching[:min(len(s.punching), maxInquiries)])
	s.mu.Unlock()
	for _, id := range oldest {
		job, _ := s.conn.Job(ctx, id) // one that is gone has no cards
		if state := puncher(job); state == reply.FileSending {
			return socket.JobName(jobstream.Title{ID: uint64(id), Name: job.Name})
		} else if !mayArrive(state) {
			s.mu.Lock()
			s.forget(id)
			s.mu.Unlock()
		}
	}
	return ""
}

// JobAtPunch names the job whose cards peer is sending, if this reader submitted it.
func (r *Reader) JobAtPunch(ctx context.Context, peer netip.Addr) string {
	ctx, cancel := context.WithTimeout(ctx, inquiryTime)
	defer cancel()
	for _, s := range r.sessions() {
		if !isServer(peer, s.conn.ServerAddr()) {
			continue
		}
		name := s.jobAtPunch(ctx)
		if name == "" {
			// The cards can outrun the reply that accepted their job, and the server's
			// own note that it is sending. A command's answer comes after both.
			_, _ = s.conn.Do(ctx, "STATUS")
			name = s.jobAtPunch(ctx)
		}
		if name != "" {
			return name
		}
	}
	return ""
}

// Command sends a line to the reader's own server, or if it has none to that of
// the last lead card. A reply that refuses it is also the error.
func (r *Reader) Command(ctx context.Context, line string) (reply.Reply, error) {
	open := r.sessions()
	if len(open) == 0 || r.Home != nil && open[0].logon != *r.Home {
		return reply.Reply{}, errors.New("the reader is not logged on to a server")
	}
	s := open[0]
	s.mu.Lock()
	// Noted beforehand, as the input may end before the reply comes.
	if s.input != nil && strings.EqualFold(strings.Trim(line, " ="), "ABORT") {
		s.input.aborted = true
	}
	s.mu.Unlock()
	answer, err := s.conn.Do(ctx, line)
	if code := answer.Code; code == reply.LoggedOn || code == reply.EnterPassword || code == reply.Reinitialized {
		// The next deck would run as somebody else, or with nowhere to print.
		s.conn.Close()
	}
	return answer, err
}

// Watch gives f each line of the dialogue, passwords hidden, until cancel is
// called. It must be quick, and must not give a command.
func (r *Reader) Watch(f func(sent bool, line string)) (cancel func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.watchers == nil {
		r.watchers = map[*func(bool, string)]struct{}{}
	}
	r.watchers[&f] = struct{}{}
	return func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		delete(r.watchers, &f)
	}
}

func (r *Reader) trace(sent bool, line string) {
	r.mu.Lock()
	watchers := slices.Collect(maps.Keys(r.watchers))
	r.mu.Unlock()
	for _, f := range watchers {
		(*f)(sent, line)
	}
}
