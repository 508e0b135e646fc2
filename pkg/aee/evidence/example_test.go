package evidence_test

import (
	"fmt"
	"log"
	"os"

	"github.com/aee-v2x/aee/pkg/aee/evidence"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

// The files in testdata/v1 were written by the first release and never change.
func ExampleJudge() {
	dir, err := trust.Load("testdata/v1/trust")
	if err != nil {
		log.Fatal(err)
	}
	data, err := os.ReadFile("testdata/v1/evidence.json")
	if err != nil {
		log.Fatal(err)
	}
	verdict := evidence.Judge(dir, data)
	if err := verdict.Err(); err != nil {
		log.Fatal(err) // names the check that failed
	}
	found := verdict.Finding
	fmt.Println(found.Vehicle, "signed", len(found.EventMessages), "messages")
	if found.Opening != nil {
		fmt.Println("traced under warrant", found.Opening.Warrant)
	}
	// Output:
	// 9ZZJETH8871827036 signed 5 messages
	// traced under warrant W-2026-117
}
