package scan

import (
	"context"

	"example.org/ltp/internal/content/pronom"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/jobcode"
	"example.org/ltp/internal/safe"
	"example.org/ltp/pipeline/internal/aip"
	"example.org/ltp/pipeline/internal/identify"
)

// identification names the format of each payload.
type identification struct {
	identifier *identify.Identifier
	emit       func(aip.PayloadFormat) error
	findings   finding.Tally
}

// NewIdentification returns the consumer that gives emit each payload's format, in the order of the records.
func NewIdentification(engine identify.Engine, scratch string, emit func(aip.PayloadFormat) error) Consumer {
	return &identification{identifier: engine.NewIdentifier(scratch), emit: emit}
}

func (c *identification) Add(ctx context.Context, record *Record) error {
	if !record.HasPayload() {
		return nil
	}
	hint := record.hint()
	payload := aip.PayloadFormat{URL: safe.Name(record.URI), Timestamp: record.Timestamp(), MIME: hint.MIME, Size: record.Body.Size()}
	if offset := record.Offset; offset >= 0 {
		payload.Offset = &offset
	}
	place := record.Place
	warn := func(f finding.Finding) {
		f.Offset = payload.Offset
		c.findings.Add(f.In(place))
	}
	if record.Limited {
		warn(finding.Warnf(jobcode.DecodingLimit, "the body of %s expands past the limit, so its stored bytes were identified", payload.URL))
	}
	return c.identifier.Identify(ctx, record.Body, hint, func(result pronom.Result) error {
		if payload.Size == 0 {
			result = pronom.Result{Basis: pronom.BasisEmpty}
		}
		if c.identifier.Tool == nil { // siegfried answers only when the record is long gone
			record.Format = &result
		}
		if result.Problem != "" {
			warn(finding.Warnf(jobcode.Identification, "%s: %s", payload.URL, result.Problem))
		}
		payload.PUIDs = result.PUIDs
		payload.Basis = result.Basis
		return c.emit(payload)
	})
}

func (c *identification) Finish(ctx context.Context) ([]finding.Finding, error) {
	err := c.identifier.Flush(ctx)
	return c.findings.Findings(), err
}

func (c *identification) Close() { c.identifier.Close() }
