package report

import "github.com/aee-v2x/aee/pkg/aee/evidence"

// A CheckWording is a check in plain words.
type CheckWording struct{ Ask, Why string }

// Wording returns a check as a question, with why it is asked.
func Wording(c evidence.Check) CheckWording { return wordings[c] }

// Answer returns a check's outcome as the answer to that question.
func Answer(s evidence.Status) string { return answers[s] }

var wordings = map[evidence.Check]CheckWording{
	evidence.CheckFormat: {
		"Can the file be read in only one way?",
		"Every required part must be present, and none may appear twice.",
	},
	evidence.CheckGroup: {
		"Does it use the keys of authorities that the reader trusts?",
		"They are compared with the reader's own copy, and must have been in force at the time.",
	},
	evidence.CheckSignature: {
		"Is the anonymous signature genuine?",
		"Only an enrolled vehicle can make one, and changing anything that it signs breaks it.",
	},
	evidence.CheckJoin: {
		"Was a secret key enrolled under this vehicle ID?",
		"The key's holder must have given a proof that fits this ID and no other.",
	},
	evidence.CheckTrace: {
		"Did that secret key make the signature?",
		"The proof of the tracing authority, or of each trustee, is recomputed. Nobody's word is relied on.",
	},
	evidence.CheckDevice: {
		"Did the vehicle itself ask for that key?",
		"Its on-board unit must have signed the request under a manufacturer's certificate, or the authorities could have invented it.",
	},
	evidence.CheckCoverage: {
		"Does that request cover the time in question?",
		"A unit answers only for the periods that it asked for and that began while its certificate was valid.",
	},
	evidence.CheckMessages: {
		"Did the same vehicle sign every attached message?",
		"Each has its own signature. One altered or foreign message refuses the whole file.",
	},
	evidence.CheckOrder: {
		"Did the approvers themselves sign for this tracing?",
		"Enough people besides the investigator must have signed this case and its warrant, under certificates that the reader trusts.",
	},
	evidence.CheckLog: {
		"Was the tracing approved and recorded?",
		"The authority's signed log must hold this tracing, with a warrant and the approval of someone other than the investigator.",
	},
}

var answers = map[evidence.Status]string{
	evidence.Passed:     "Yes",
	evidence.Failed:     "No",
	evidence.Unchecked:  "Not checked",
	evidence.NotReached: "Not reached",
}
