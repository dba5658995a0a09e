package attended

import (
	"context"
	"errors"
	"io"

	"tipsim/decks"
	"tipsim/internal/carriage"
	"tipsim/internal/medium"
)

// Print prints all of a listing, and returns once it has reached the printer.
func (o *Operator) Print(ctx context.Context, printer medium.LineSink, in carriage.Reader) error {
	out, err := printer.OpenLines(ctx, "")
	if err != nil {
		return err
	}
	return deliver(ctx, o, in.ReadLine, out.WriteLine, out)
}

// Punch punches all of a deck.
func (o *Operator) Punch(ctx context.Context, out medium.ImageOutput, in decks.ImageReader) error {
	return deliver(ctx, o, in.ReadImage, out.WriteImage, out)
}

func deliver[T any](ctx context.Context, o *Operator, read func() (T, error), write func(T) error, out medium.Output) error {
	for {
		record, err := read()
		if errors.Is(err, io.EOF) {
			if err = o.Persist(ctx, out.Commit); err == nil {
				return nil
			}
		} else if err == nil {
			err = o.Persist(ctx, func() error { return write(record) })
		}
		if err != nil {
			out.Abort()
			return err
		}
	}
}
