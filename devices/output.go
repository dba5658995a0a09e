package devices

import (
	"context"
	"errors"

	"tipsim/internal/carriage"
	"tipsim/internal/medium"
)

// A Printer is a line printer.
type Printer struct {
	*Panel
	sink medium.LineSink
}

// NewPrinter returns a printer loaded with sink.
func NewPrinter(sink medium.LineSink) *Printer { return &Printer{newPanel(printTime, sink), sink} }

// OpenLines waits until the printer is free, and starts a job's listing.
func (p *Printer) OpenLines(ctx context.Context, job string) (medium.LineOutput, error) {
	out, err := open(ctx, p.Panel, job, p.sink.OpenLines)
	if err != nil {
		return nil, err
	}
	return printing{out}, nil
}

type printing struct{ *output[medium.LineOutput] }

func (o printing) WriteLine(line carriage.Line) error {
	if o.panel.heldBack.Load() {
		if err := o.pace(); err != nil {
			return err
		}
	}
	if err := o.to.WriteLine(line); err != nil {
		if err = o.persist(err, func() error { return o.to.WriteLine(line) }); err != nil {
			return err
		}
	}
	o.panel.countLine(line)
	return nil
}

// A Punch is a card punch.
type Punch struct {
	*Panel
	sink medium.CardSink
}

// NewPunch returns a punch that stacks its cards in sink.
func NewPunch(sink medium.CardSink) *Punch { return &Punch{newPanel(punchTime, sink), sink} }

// OpenCards waits until the punch is free, and starts a job's cards.
func (p *Punch) OpenCards(ctx context.Context, job string) (medium.CardOutput, error) {
	out, err := open(ctx, p.Panel, job, p.sink.OpenCards)
	if err != nil {
		return nil, err
	}
	return punching{out}, nil
}

type punching struct{ *output[medium.CardOutput] }

func (o punching) WriteRecord(card []byte) error {
	if o.panel.heldBack.Load() {
		if err := o.pace(); err != nil {
			return err
		}
	}
	if err := o.to.WriteRecord(card); err != nil {
		if err = o.persist(err, func() error { return o.to.WriteRecord(card) }); err != nil {
			return err
		}
	}
	o.panel.countCard(card)
	return nil
}

var errCutOff = errors.New("the output was cut off")

// An output is one job's use of a printer or punch.
type output[O medium.Output] struct {
	ctx    context.Context
	panel  *Panel
	to     O
	failed error // of the medium
}

func open[O medium.Output](ctx context.Context, p *Panel, job string, open func(context.Context, string) (O, error)) (*output[O], error) {
	if err := p.acquire(ctx); err != nil {
		return nil, err
	}
	o := &output[O]{ctx: ctx, panel: p}
	err := p.try(ctx, func() (err error) {
		o.to, err = open(ctx, job)
		return err
	})
	if err != nil {
		p.release(false, err)
		return nil, err
	}
	p.begin(job, 0)
	return o, nil
}

// pace shows what has been written so far before it waits.
func (o *output[O]) pace() error {
	if err := o.Flush(); err != nil {
		return err
	}
	return o.panel.pace(o.ctx)
}

func (o *output[O]) persist(err error, call func() error) error {
	if err = o.panel.persist(o.ctx, err, call); err != nil && o.ctx.Err() == nil {
		o.failed = err
	}
	return err
}

func (o *output[O]) Flush() error {
	if err := o.to.Flush(); err != nil {
		return o.persist(err, o.to.Flush)
	}
	return nil
}

func (o *output[O]) Commit() error {
	if err := o.to.Commit(); err != nil {
		if err = o.persist(err, o.to.Commit); err != nil {
			return err
		}
	}
	o.panel.release(true, nil)
	return nil
}

func (o *output[O]) Abort() {
	o.to.Abort()
	if o.failed == nil {
		o.failed = errCutOff
	}
	o.panel.release(false, o.failed)
}
