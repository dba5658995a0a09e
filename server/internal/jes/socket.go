package jes

import (
	"context"
	"io"
	"net"

	"tipsim/internal/hosts"
	"tipsim/internal/record"
	"tipsim/internal/reply"
)

// A socket is an outlet straight to a printer or punch.
type socket struct {
	*record.Encoder
	ctx  context.Context
	conn *net.TCPConn
	stop func() bool
}

func dialSocket(ctx context.Context, target hosts.Target, format record.Format, kind record.Kind) (outlet, error) {
	conn, err := target.DialSocket(ctx)
	if err != nil {
		return nil, failure{reply.OutputSocket, true, err}
	}
	format.Framing = target.Framing()
	return &socket{format.Encoder(conn, kind), ctx, conn, context.AfterFunc(ctx, func() { _ = conn.Close() })}, nil
}

// Close ends the file and waits, for as long as the device takes, for its own
// close. That is the only receipt that a socket has.
func (s *socket) Close() error {
	if err := s.Encoder.Close(); err != nil {
		return err
	}
	if err := s.conn.CloseWrite(); err != nil {
		return err
	}
	if _, err := io.Copy(io.Discard, struct{ io.Reader }{s.conn}); err != nil {
		return err
	}
	if err := awaitAcknowledgement(s.ctx, s.conn); err != nil {
		return err
	}
	_ = s.conn.SetLinger(-1) // it is delivered, however the connection now ends
	return nil
}

func (s *socket) Abort() {
	s.stop()
	_ = s.conn.Close()
}
