package main

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
	"golang.org/x/term"

	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/units"
)

// progress owns standard error. It shows a task as a bar on a terminal and as plain lines elsewhere.
type progress struct {
	stderr   *os.File
	terminal bool
	quiet    bool

	lock     sync.Mutex
	task     task
	lastLine time.Time

	// barLock is apart from lock because the bar reads the task while it is being stopped.
	barLock sync.Mutex
	bars    *mpb.Progress
	bar     *mpb.Bar
}

// task is how far a job has come.
type task struct {
	name             string
	started          time.Time
	files, filesDone int
	bytes, bytesDone int64
}

func (t task) pace(now time.Time) string {
	done := min(t.bytesDone, t.bytes)
	text := fmt.Sprintf("%s of %s", units.Bytes(done), units.Bytes(t.bytes))
	if seconds := now.Sub(t.started).Seconds(); done > 0 && seconds > 0 {
		rate := float64(done) / seconds
		left := time.Duration(float64(t.bytes-done) / rate * float64(time.Second))
		text += fmt.Sprintf(", %s/s, %s left", units.Bytes(int64(rate)), left.Round(time.Second))
	}
	return text
}

func newProgress(stderr *os.File) *progress {
	return &progress{stderr: stderr, terminal: term.IsTerminal(int(stderr.Fd())) && os.Getenv("TERM") != "dumb"}
}

func (p *progress) update(change func(*task)) task {
	p.lock.Lock()
	defer p.lock.Unlock()
	change(&p.task)
	return p.task
}

// Start implements pipeline.Progress.
func (p *progress) Start(name string, files int, bytes int64) {
	p.stop()
	p.update(func(t *task) {
		*t = task{name: name, started: time.Now(), files: files, bytes: bytes}
		p.lastLine = t.started
	})
	if p.quiet {
		return
	}
	if !p.terminal {
		p.say(fmt.Sprintf("%s: %s, %s", name, units.Count(files, "file"), units.Bytes(bytes)))
		return
	}
	label := func(text func(task) string) decor.Decorator {
		return decor.Any(func(decor.Statistics) string { return text(p.update(func(*task) {})) })
	}
	p.barLock.Lock()
	defer p.barLock.Unlock()
	p.bars = mpb.New(mpb.WithOutput(p.stderr), mpb.WithWidth(30))
	p.bar = p.bars.AddBar(0, // a total given here would end the bar when the reading ends, ahead of the work
		mpb.PrependDecorators(label(func(t task) string { return fmt.Sprintf("%s %d/%d", t.name, t.filesDone, t.files) })),
		mpb.AppendDecorators(label(func(t task) string { return t.pace(time.Now()) })))
	p.bar.SetTotal(max(bytes, 1), false)
}

// Read implements pipeline.Progress.
func (p *progress) Read(bytes int64) {
	t := p.update(func(t *task) { t.bytesDone += bytes })
	p.barLock.Lock()
	if p.bar != nil {
		p.bar.SetCurrent(min(t.bytesDone, t.bytes))
	}
	p.barLock.Unlock()
	if p.lineDue(time.Minute) {
		p.say(fmt.Sprintf("%s: %s", t.name, t.pace(time.Now())))
	}
}

// Finish implements pipeline.Progress.
func (p *progress) Finish(file, outcome string) {
	t := p.update(func(t *task) { t.filesDone++ })
	const fewFiles = 200
	interval := 10 * time.Second
	if t.files <= fewFiles || t.filesDone == t.files {
		interval = 0
	}
	if p.lineDue(interval) {
		p.say(fmt.Sprintf("[%d/%d] %s %s (%s)", t.filesDone, t.files, outcome, file, t.pace(time.Now())))
	}
}

// lineDue keeps a night's log short.
func (p *progress) lineDue(interval time.Duration) bool {
	p.lock.Lock()
	defer p.lock.Unlock()
	if p.quiet || p.terminal || p.task.name == "" || time.Since(p.lastLine) < interval {
		return false
	}
	p.lastLine = time.Now()
	return true
}

// stop takes the bar away.
func (p *progress) stop() {
	p.barLock.Lock()
	defer p.barLock.Unlock()
	if p.bars != nil {
		p.bar.Abort(true)
		p.bars.Wait()
		p.bars = nil
		p.bar = nil
	}
}

// say prints a line, above the bar if there is one.
func (p *progress) say(line string) {
	p.barLock.Lock()
	defer p.barLock.Unlock()
	if p.bars != nil {
		fmt.Fprintln(p.bars, safe.Terminal(line))
	} else {
		fmt.Fprintln(p.stderr, safe.Terminal(line))
	}
}

// logHandler prints log records as plain lines.
type logHandler struct {
	progress *progress
	attrs    []slog.Attr
}

func (h logHandler) Enabled(_ context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn || level >= slog.LevelInfo && !h.progress.quiet
}

func (h logHandler) Handle(_ context.Context, record slog.Record) error {
	line := record.Message
	if record.Level >= slog.LevelWarn {
		line = "warning: " + line
	}
	record.AddAttrs(h.attrs...)
	for attr := range record.Attrs {
		line += " " + attr.String()
	}
	h.progress.say(line)
	return nil
}

func (h logHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	h.attrs = slices.Concat(h.attrs, attrs)
	return h
}

func (h logHandler) WithGroup(string) slog.Handler { return h }
