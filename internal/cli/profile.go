package cli

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/text"
)

// defaultProfile is the profile that applies when none is named.
const defaultProfile = "default"

const maxProfileSize = 64 << 10

var profileName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$`)

// Profile is a saved set of connection settings. It holds paths, and no secret.
type Profile struct {
	Trust  string `json:"trust,omitempty"`
	Issuer string `json:"issuer,omitempty"`
	Opener string `json:"opener,omitempty"`
	Cert   string `json:"cert,omitempty"`
	Key    string `json:"key,omitempty"`
}

// variables returns the settings by the variables that they stand in for.
func (p Profile) variables() map[string]string {
	return map[string]string{"AEE_TRUST": p.Trust, "AEE_ISSUER": p.Issuer, "AEE_OPENER": p.Opener, "AEE_CERT": p.Cert, "AEE_KEY": p.Key}
}

// Beyond returns the settings that p has and other lacks, as flags.
func (p Profile) Beyond(other Profile) (flags []string) {
	for variable, value := range p.variables() {
		if value != "" && other.variables()[variable] == "" {
			flags = append(flags, "--"+strings.ToLower(strings.TrimPrefix(variable, "AEE_"))+" "+value)
		}
	}
	slices.Sort(flags)
	return flags
}

// configDir returns where the tool keeps a user's files. It may not exist yet.
func configDir() (string, error) {
	if dir := os.Getenv("AEE_CONFIG_DIR"); dir != "" {
		return dir, nil
	}
	dir, err := os.UserConfigDir()
	if err != nil {
		return "", fmt.Errorf("a directory for settings: %w; set AEE_CONFIG_DIR", fs.ErrNotExist)
	}
	return filepath.Join(dir, "aee"), nil
}

func profileDir() (string, error) {
	dir, err := configDir()
	return filepath.Join(dir, "profiles"), err
}

// ProfilePath returns the file of a profile.
func ProfilePath(name string) (string, error) {
	if !profileName.MatchString(name) {
		return "", Usagef("profile name %s: use up to 64 letters, digits, dots, hyphens and underscores", text.Quote(name))
	}
	dir, err := profileDir()
	return filepath.Join(dir, name+".json"), err
}

// ProfileNames lists the saved profiles.
func ProfileNames() ([]string, error) {
	dir, err := profileDir()
	if err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var names []string
	for _, entry := range entries {
		if name, ok := strings.CutSuffix(entry.Name(), ".json"); ok && profileName.MatchString(name) {
			names = append(names, name)
		}
	}
	return names, nil
}

// LoadProfile reads a saved profile.
func LoadProfile(name string) (Profile, error) {
	path, err := ProfilePath(name)
	if err != nil {
		return Profile{}, err
	}
	data, err := files.Read(path, maxProfileSize)
	if errors.Is(err, fs.ErrNotExist) {
		return Profile{}, fmt.Errorf("no profile is named %s; `aee profile list` shows those there are (%w)", name, err)
	}
	if err != nil {
		return Profile{}, fmt.Errorf("profile %s: %w", name, err)
	}
	var profile Profile
	if data, err = text.Decode(data); err == nil {
		err = json.Unmarshal(data, &profile)
	}
	if err == nil { // a misspelt name would leave its setting out
		strict := json.NewDecoder(bytes.NewReader(data))
		strict.DisallowUnknownFields()
		err = strict.Decode(&profile)
	}
	if err != nil {
		return Profile{}, fmt.Errorf("%s: %w; correct it, or save the profile again", path, err)
	}
	return profile, nil
}

// Save writes the profile, in place of any other of that name.
func (p Profile) Save(name string) (path string, err error) {
	if path, err = ProfilePath(name); err != nil {
		return "", err
	}
	data, err := json.MarshalIndent(p, "", "  ")
	if err != nil {
		return "", err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return "", err
	}
	return path, files.Replace(path, append(data, '\n'), 0o600)
}

// ProfileFlag is the --profile flag, which fills in each setting that neither
// a flag nor a variable gave.
type ProfileFlag struct {
	ProfileName string `name:"profile" env:"AEE_PROFILE" placeholder:"NAME" help:"Take missing settings from this profile, not from \"default\"."`
}

// Profiles is the parser option that makes a ProfileFlag work.
func Profiles() kong.Option { return kong.Resolvers(kong.ResolverFunc(fromProfile)) }

func fromProfile(parsed *kong.Context, _ *kong.Path, flag *kong.Flag) (any, error) {
	if len(flag.Envs) == 0 {
		return nil, nil
	}
	variable := flag.Envs[0]
	if _, saved := (Profile{}).variables()[variable]; !saved {
		return nil, nil
	}
	var name string
	for _, f := range parsed.Flags() {
		if f.Name == "profile" {
			name, _ = parsed.FlagValue(f).(string)
		}
	}
	if name == "" && !hasDefaultProfile() {
		return nil, nil
	}
	profile, err := LoadProfile(cmp.Or(name, defaultProfile))
	value, set := profile.variables()[variable], os.Getenv(variable)
	switch {
	case set == "" && value != "":
		return value, nil
	case set == "":
		return nil, err
	case name != "" && err != nil:
		fmt.Fprintf(parsed.Stderr, "warning: %s gives --%s, and the profile is not used: %s\n", variable, flag.Name, text.Printable(err.Error()))
	case name != "" && value != "" && !sameSetting(set, value):
		fmt.Fprintf(parsed.Stderr, "warning: %s overrides --%s of the profile %s; unset it to use the profile's\n", variable, flag.Name, name)
	}
	return nil, nil
}

// hasDefaultProfile is false also where the user has no directory of their own, as in a container.
func hasDefaultProfile() bool {
	path, err := ProfilePath(defaultProfile)
	if err == nil {
		_, err = os.Lstat(path)
	}
	return err == nil
}

// sameSetting compares a variable with a profile's value, whose paths are absolute.
func sameSetting(set, saved string) bool {
	absolute, _ := filepath.Abs(set)
	return set == saved || absolute == saved
}
