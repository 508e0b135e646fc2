package secret

import (
	"errors"
	"strings"

	"filippo.io/age"
	"filippo.io/age/plugin"
	"filippo.io/age/tag"
)

// No error here quotes its input, which may be a secret key.
var (
	errNotIdentity  = errors.New("not an age identity, which starts with AGE-SECRET-KEY- or AGE-PLUGIN-; `age-keygen` makes one")
	errNotRecipient = errors.New("not an age recipient, which starts with age1; check that it was copied whole")
)

func parseIdentity(s string, ui *plugin.ClientUI) (identity age.Identity, err error) {
	switch {
	case strings.HasPrefix(s, "AGE-PLUGIN-"):
		identity, err = plugin.NewIdentity(s, ui)
	case strings.HasPrefix(s, "AGE-SECRET-KEY-PQ-"):
		identity, err = age.ParseHybridIdentity(s)
	default:
		identity, err = age.ParseX25519Identity(s)
	}
	if err != nil {
		return nil, errNotIdentity
	}
	return identity, nil
}

// parseRecipient also takes an identity, for its recipient.
func parseRecipient(s string, ui *plugin.ClientUI) (recipient age.Recipient, err error) {
	switch {
	case strings.HasPrefix(s, "AGE-"):
		return recipientOf(s, ui)
	case strings.HasPrefix(s, "age1pq1"):
		recipient, err = age.ParseHybridRecipient(s)
	case strings.HasPrefix(s, "age1tag1"), strings.HasPrefix(s, "age1tagpq1"): // a key in hardware, which takes no plug-in to encrypt to
		recipient, err = tag.ParseRecipient(s)
	case strings.Count(s, "1") > 1: // the rest of a recipient never has the digit
		recipient, err = plugin.NewRecipient(s, ui)
	default:
		recipient, err = age.ParseX25519Recipient(s)
	}
	if err != nil {
		return nil, errNotRecipient
	}
	return recipient, nil
}

func recipientOf(s string, ui *plugin.ClientUI) (age.Recipient, error) {
	identity, err := parseIdentity(s, ui)
	switch identity := identity.(type) {
	case *plugin.Identity:
		return identity.Recipient(), nil
	case *age.HybridIdentity:
		return identity.Recipient(), nil
	case *age.X25519Identity:
		return identity.Recipient(), nil
	}
	return nil, err
}
