package server

import (
	"context"
	"fmt"
	"os"

	"tipsim/internal/carriage"
	"tipsim/server/internal/catalog"
)

var errPaperFull = fmt.Errorf("the site's paper folder is full: %w", catalog.ErrQuota)

// print puts a user's file on the site's own paper.
func (s *Site) print(ctx context.Context, user, name string, lines carriage.Reader) error {
	select {
	case s.printer <- struct{}{}:
		defer func() { <-s.printer }()
	case <-ctx.Done():
		return ctx.Err()
	}
	room := int64(s.cfg.Limits.Paper) - folderSize(s.cfg.PaperDir)
	if room <= 0 {
		return errPaperFull
	}
	out, err := s.cfg.Paper.OpenLines(ctx, user+"-"+name)
	if err != nil {
		return err
	}
	if _, err = carriage.Copy(&rationed{out, room}, lines); err == nil {
		err = out.Commit()
	}
	if err != nil {
		out.Abort()
	}
	return err
}

// folderSize leaves it to the printer to report a folder that cannot be used.
func folderSize(dir string) (size int64) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil {
			size += info.Size()
		}
	}
	return size
}

// rationed paper runs out after about so many bytes.
type rationed struct {
	carriage.Writer
	room int64
}

func (r *rationed) WriteLine(line carriage.Line) error {
	if r.room -= int64(len(line.Text)) + 1; r.room < 0 {
		return errPaperFull
	}
	return r.Writer.WriteLine(line)
}
