// Package aee implements AEE-V1, the group signature of Liu, Chen, Dianati,
// Maple and Yan ("A Novel Computationally Efficient Group Signature for
// Anonymous and Secure V2X Communications") on BLS12-381. docs/protocol.md gives
// it to the byte, and the code uses the same letters.
//
// A member signs once per event with a group signature, which hides who it is.
// The signature carries a [Token] that is the same whenever this member signs in
// this event, and unrelated across events. The token then verifies the member's
// cheap event signatures. The issuer admits members, the opener can name a
// signer, and anyone can judge the opener's proof.
//
// # The paper's names
//
//	GSet    GenerateIssuerKey, GenerateOpenerKey, NewGroup
//	UKg     GenerateMemberKey
//	Join    MemberKey.Join, then MemberKey.Accept
//	Issue   ParseJoinRequest, then IssuerKey.Issue
//	GSign   Signer.GroupSign
//	GVer    Event.Verify, VerifyGroupBatch
//	ESign   Signer.EventSign
//	EVer    Sender.Verify, VerifyBatch
//	Link    Link
//	Open    OpenerKey.Open, then OpenerKey.Prove
//	Judge   Judge
//
// # Opening by a quorum
//
// Where trustees hold the opener key in shares (docs/protocol.md), each answers
// with [KeyShare.Share]. Anyone checks the answers with [Quorum.VerifyShare],
// opens the signature with [Combine], and judges it with [Opening.Judge].
//
// # Using it safely
//
// Values are opaque and safe for concurrent use. Whatever can fail refuses a zero
// or nil value with [ErrMisuse], and a key prints as its fingerprint. Arithmetic
// on secrets runs in constant time; verifying does not, as its inputs are public.
//
// On some processors, verifying runs on this project's own assembly. Opening and
// judging never rely on it: they first verify such a sender's signature again, on
// gnark-crypto's arithmetic.
//
// The package has no files, network or clock. Vehicles use package obu, and
// courts package evidence.
package aee
