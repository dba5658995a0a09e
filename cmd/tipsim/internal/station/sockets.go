package station

import (
	"context"
	"sync"

	"tipsim/internal/fileid"
	"tipsim/internal/hosts"
	"tipsim/internal/medium"
	"tipsim/internal/record"
	"tipsim/internal/reply"
	"tipsim/tip"
)

// The TIP ports of RFC 407's scenarios.
const (
	readerPort  = 5
	punchPort   = 6
	printerPort = 7
)

// sockets is the route on which the server connects to the devices.
type sockets struct {
	*Station
	tip    *tip.TIP
	stop   context.CancelFunc
	served sync.WaitGroup
}

func (s *Station) openSockets(ctx context.Context, login Login, source medium.Source) (route, error) {
	const server = "SERVER"
	from := []string{server}
	config := tip.Config{
		Address: login.LocalAddr().String(), Speed: s.opts.Speed, CodePage: s.opts.CodePage,
		Hosts: hosts.Table{{Name: server, Address: login.ServerAddr().String()}},
		Devices: []tip.Device{
			{Port: punchPort, Kind: tip.Punch, From: from, Coding: s.outputCoding(reply.Puncher), Cards: s.opts.Punch},
			{Port: printerPort, Kind: tip.Printer, From: from, Coding: s.outputCoding(reply.Printer), Lines: s.opts.Printer},
		},
	}
	if login.ServerAddr().IsLoopback() {
		// Whichever loopback address a server listens on, it connects from the first.
		config.Hosts[0].Address = login.LocalAddr().String()
	}
	if source != nil {
		config.Devices = append(config.Devices, tip.Device{Port: readerPort, Kind: tip.Reader, From: from, Coding: s.coding(record.N), Source: source})
	}
	t, err := tip.Listen(config)
	if err != nil {
		return nil, err
	}
	r := &sockets{Station: s, tip: t}
	ctx, r.stop = context.WithCancel(ctx)
	r.served.Go(func() { t.Serve(ctx) })
	return r, nil
}

// fileID names a device by its TCP port, since the server cannot know the base
// that this TIP happened to find.
func (r *sockets) fileID(port int, coding record.Coding) string {
	return fileid.ID{Socket: uint32(r.tip.Port(port).Addr.Port()), Attributes: coding}.String()
}

func (r *sockets) input(context.Context) (string, error) {
	return r.fileID(readerPort, r.coding(record.N)), nil
}

func (r *sockets) output(name reply.FileName) string {
	if name == reply.Puncher {
		return r.fileID(punchPort, r.outputCoding(name))
	}
	return r.fileID(printerPort, r.outputCoding(name))
}

// collect has nothing left to do: a device closes only when its output is safe.
func (r *sockets) collect(context.Context, map[reply.FileName]bool) error { return nil }

func (r *sockets) unattended() string { return "" }

func (r *sockets) close(context.Context, bool) {
	r.stop()
	r.served.Wait()
}
