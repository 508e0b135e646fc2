// Package enrolment is the wing that ties a member key to a vehicle: certificate
// chains, device signatures and their chains, requests relayed by file, and a registrar's fleet
// lists, batches and saved histories.
//
// It may import curve, input, pkg and api.
package enrolment
