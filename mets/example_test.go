package mets_test

import (
	"bytes"
	"fmt"
	"log"
	"time"

	"example.org/ltp/mets"
	"example.org/ltp/premis"
)

// This example writes a document with a description and an event, and reads it back.
func Example() {
	now := time.Date(2012, time.September, 25, 14, 0, 0, 0, time.UTC)
	document := mets.New(mets.Header{ID: "serials-2012", Type: mets.Harvest, Institution: "ABA001", Created: now, Modified: now})
	document.SetDescription(mets.Description{Title: "Serials, September 2012"})
	document.AddEvent(premis.Event{Type: premis.Ingestion, Time: now, Outcome: premis.OK})

	read, err := mets.Parse(bytes.NewReader(document.Bytes()))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(read.Description().Title)
	for _, event := range read.Events() {
		fmt.Println(event.Time.Format(time.DateOnly), event.Type, event.Outcome)
	}
	// Output:
	// Serials, September 2012
	// 2012-09-25 ingestion OK
}
