// Package scan is the one read of a container, and the consumers of its records.
package scan

import (
	"context"
	"io"
	"strings"

	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/content/pronom"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/spool"
)

// Record is a record on its way through the consumers.
type Record struct {
	*container.Record
	// File is the path, in a package, of the WARC that holds it, and Place the file to name in findings.
	File, Place string
	// Body is the decoded payload, if the record has one. Limited says that it would expand too
	// much, and so was not decoded.
	Body    spool.Data
	Limited bool
	// Format is set once a consumer has identified the payload.
	Format *pronom.Result
}

func (r *Record) hint() pronom.Hint {
	return pronom.Hint{URL: r.URI, MIME: safe.Name(r.DeclaredType())}
}

// Consumer makes something from the records of one container.
type Consumer interface {
	// Add takes a record, which is valid only during the call.
	Add(context.Context, *Record) error
	// Finish completes the result after the last record.
	Finish(context.Context) ([]finding.Finding, error)
	// Close frees scratch files, whether Finish was called or not.
	Close()
}

// Pass decodes each payload once, and hands each record to the consumers in their order.
type Pass struct {
	joiner    *container.Joiner
	decoder   *container.Decoder
	consumers []Consumer
	findings  []*[]finding.Finding
	record    Record
}

// NewPass starts a pass over the WARC with that path in a package, which findings name as place.
// The caller closes it.
func NewPass(scratch, file, place string) *Pass {
	return &Pass{joiner: container.NewJoiner(scratch), decoder: container.NewDecoder(scratch), record: Record{File: file, Place: place}}
}

// Feed adds a consumer. Finish appends its findings to the given list.
func (p *Pass) Feed(consumer Consumer, findings *[]finding.Finding) {
	p.consumers = append(p.consumers, consumer)
	p.findings = append(p.findings, findings)
}

// Add hands on one record. The segments of a capture are handed on as one record, after the last of them.
func (p *Pass) Add(ctx context.Context, record *container.Record) error {
	return p.joiner.Add(record, func(whole *container.Record) error { return p.handOn(ctx, whole) })
}

func (p *Pass) handOn(ctx context.Context, record *container.Record) (err error) {
	p.record = Record{Record: record, File: p.record.File, Place: p.record.Place}
	if record.HasPayload() {
		p.record.Body, err = p.decoder.Body(record)
		if err != nil {
			return err
		}
		p.record.Limited = p.decoder.Limited()
	}
	for _, consumer := range p.consumers {
		if err := consumer.Add(ctx, &p.record); err != nil {
			return err
		}
	}
	return nil
}

// Read hands on every record of a container.
func (p *Pass) Read(ctx context.Context, source io.Reader, options container.Options) (container.Summary, error) {
	return container.Scan(ctx, source, options, func(record *container.Record) error { return p.Add(ctx, record) })
}

// Finish finishes every consumer.
func (p *Pass) Finish(ctx context.Context) error {
	if err := p.joiner.Flush(func(part *container.Record) error { return p.handOn(ctx, part) }); err != nil {
		return err
	}
	for i, consumer := range p.consumers {
		findings, err := consumer.Finish(ctx)
		if err != nil {
			return err
		}
		*p.findings[i] = append(*p.findings[i], findings...)
	}
	return nil
}

// Close frees the scratch files, whose errors do not matter.
func (p *Pass) Close() {
	for _, consumer := range p.consumers {
		consumer.Close()
	}
	_ = p.joiner.Close()
	_ = p.decoder.Close()
}

// OptionsFor returns the options for a container of which only the path is known.
func OptionsFor(path, scratch string) container.Options {
	return container.Options{Name: path, TempDir: scratch, Open: strings.HasSuffix(strings.ToLower(path), ".open")}
}
