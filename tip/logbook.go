package tip

import (
	"sync"

	"tipsim/devices"
)

// A logbook tells the log what a device has done, and what has befallen it.
type logbook struct {
	port *port

	mu   sync.Mutex
	last devices.Status
}

func newLogbook(p *port) *logbook { return &logbook{port: p, last: p.Panel.Status()} }

var completions = map[Kind]string{Reader: "read", Punch: "punched", Printer: "printed"}

func isHalted(s devices.Status) bool { return s.State == devices.Stopped || s.State == devices.Offline }

func faultText(s devices.Status) string {
	if s.Fault == nil {
		return ""
	}
	return s.Fault.Error()
}

func (b *logbook) note() {
	b.mu.Lock()
	defer b.mu.Unlock()
	log, was, now := b.port.log, b.last, b.port.Panel.Status()
	b.last = now
	if now.Done > was.Done {
		log.Info(completions[b.port.Kind], "name", now.Name, b.port.Kind.unit()+"s", now.Count)
	}
	switch fault := faultText(now); {
	case now.State == devices.Stopped && was.State != devices.Stopped && fault == faultText(was):
		log.Info("stopped")
	case isHalted(now) && fault != "" && (now.State != was.State || fault != faultText(was)):
		log.Warn(string(now.State), "reason", fault)
	case isHalted(was) && !isHalted(now):
		log.Info("running again")
	case fault != "" && fault != faultText(was):
		log.Warn("fault", "reason", fault)
	}
}
