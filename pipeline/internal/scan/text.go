package scan

import (
	"context"
	"errors"
	"io"

	"example.org/ltp/internal/content/pronom"
	"example.org/ltp/internal/content/text"
	"example.org/ltp/internal/finding"
	"example.org/ltp/pipeline/internal/aip"
	"example.org/ltp/pipeline/internal/identify"
)

// Text is the consumer that writes the plain text of pages and documents.
type Text struct {
	file      io.WriteCloser
	extractor *text.Extractor
	// matcher chooses the documents among the payloads that come without a format.
	matcher *pronom.Matcher
}

// NewText starts the text file at a path in the draft.
func NewText(draft *aip.Draft, path string, engine identify.Engine) (*Text, error) {
	file, err := draft.Create(path)
	if err != nil {
		return nil, err
	}
	return &Text{file: file, extractor: text.NewExtractor(file, draft.Scratch), matcher: engine.Release.NewMatcher(draft.Scratch)}, nil
}

// Add implements Consumer.
func (t *Text) Add(ctx context.Context, record *Record) error {
	if !record.HasPayload() {
		return nil
	}
	if record.Format == nil {
		result, err := t.matcher.Identify(record.Body, record.hint())
		if err != nil {
			return err
		}
		record.Format = &result
	}
	contentType := record.ContentType
	if record.HTTP.Present {
		contentType = record.HTTP.ContentType
	}
	return t.extractor.Add(ctx, text.Document{
		RecordID: record.ID, Timestamp: record.Timestamp(), URL: record.URI, ContentType: contentType, PUIDs: record.Format.PUIDs, Body: record.Body,
	})
}

// Finish implements Consumer.
func (t *Text) Finish(context.Context) ([]finding.Finding, error) {
	err := errors.Join(t.extractor.Close(), t.file.Close())
	return t.extractor.Findings(), err
}

// Close implements Consumer.
func (t *Text) Close() { _ = t.extractor.Close() }

// Documents counts those that gave text.
func (t *Text) Documents() int64 { return t.extractor.Documents() }
