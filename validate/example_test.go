package validate_test

import (
	"context"
	"fmt"
	"log"

	"example.org/ltp/validate"
)

// This example checks the folder of a sample harvest before it is stored.
func Example() {
	// A fault in the content is a finding. The error is for a path that cannot be examined.
	report, err := validate.Paths(context.Background(), validate.Options{}, "../fixtures/warc-harvest")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("valid:", report.Valid)
	fmt.Println("containers:", report.Containers)
	for _, finding := range report.Findings {
		fmt.Println(finding.Severity, finding.Code)
	}
	// Output:
	// valid: true
	// containers: 1
	// info sip-incomplete
	// info sip-incomplete
	// info sip-incomplete
}
