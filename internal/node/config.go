package node

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/pelletier/go-toml/v2"
	"github.com/spf13/pflag"

	"github.com/freehold-net/freehold/internal/base/atomicfile"
	"github.com/freehold-net/freehold/internal/base/text"
	"github.com/freehold-net/freehold/internal/chain/consensus"
)

// Config is a node's settings. Each field's tags make it a line of
// freehold.toml, an environment variable and a flag, each overriding the one before.
type Config struct {
	Host            string        `name:"host" default:"127.0.0.1" help:"The address at which the API listens, and every port that has none of its own. 0.0.0.0 is every IPv4 interface."`
	Port            int           `name:"port" default:"7420" help:"The port of the API and the console. The next five are also used."`
	Peers           []string      `name:"peers" help:"Nodes to stay connected to, each as ID@host:port."`
	RateLimit       int           `name:"rate-limit" default:"200" help:"Requests a second from one client, on all ports together. 0 is no limit."`
	Heartbeat       time.Duration `name:"heartbeat" default:"1m" help:"How long an idle network waits between blocks."`
	TimeoutPropose  time.Duration `name:"timeout-propose" default:"1s" help:"How long a round waits for its proposer. Keep it above a few round trips between validators."`
	JoinFrom        []string      `name:"join-from" help:"API URLs of other nodes. If set, a node with no blocks, or whose peers have pruned its next one, takes a peer's snapshot, checked against their headers."`
	JoinHeader      string        `name:"join-header" help:"A HEIGHT:HASH to trust when joining. Without one the genesis is trusted, if it is under 14 days old."`
	KeepBlocks      int64         `name:"keep-blocks" help:"How many blocks, with their results and records, to keep. 0 keeps all; otherwise at least 100."`
	KeepTime        time.Duration `name:"keep-time" default:"10m" help:"How long a block is kept for peers that were away, whatever keep-blocks says. It has no effect under dev."`
	ScrubEvery      time.Duration `name:"scrub-every" default:"24h" help:"The pause between slow readings of every store, which find damage that no request has met. 0 turns them off."`
	AllowClockJumps bool          `name:"allow-clock-jumps" help:"Sign the clock's time even after it has jumped forward while the node was running. dev always does."`
	Faucet          bool          `name:"faucet" help:"Give credits to anyone who asks. It needs the network's quorum key, as quorum.json in the data directory."`
	DashCore        string        `name:"dash-core" help:"The JSON-RPC URL of this node's Dash Core, with its user and password, on a network that Core funds."`
	LogLevel        string        `name:"log-level" default:"info" help:"One of debug, info, warn and error."`
	LogFormat       string        `name:"log-format" default:"text" help:"One of text and json."`

	DomainConfig
	ListenConfig
	SocialConfig
	VaultConfig
	BucketConfig
	CompatConfig
}

// DefaultConfig is the settings of a node whose operator has chosen none.
func DefaultConfig() Config {
	var c Config
	c.Flags(pflag.NewFlagSet("", pflag.ContinueOnError))
	return c
}

func settings() []reflect.StructField {
	return slices.DeleteFunc(reflect.VisibleFields(reflect.TypeFor[Config]()), func(f reflect.StructField) bool { return f.Tag.Get("name") == "" })
}

// Flags sets each field to its default, and adds a flag for it.
func (c *Config) Flags(flags *pflag.FlagSet) {
	for _, field := range settings() {
		name, help := field.Tag.Get("name"), field.Tag.Get("help")
		switch target := reflect.ValueOf(c).Elem().FieldByIndex(field.Index).Addr().Interface().(type) {
		case *string:
			flags.StringVar(target, name, "", help)
		case *bool:
			flags.BoolVar(target, name, false, help)
		case *int:
			flags.IntVar(target, name, 0, help)
		case *int64:
			flags.Int64Var(target, name, 0, help)
		case *time.Duration:
			flags.DurationVar(target, name, 0, help)
		case *[]string:
			flags.StringSliceVar(target, name, nil, help)
		}
		if value, ok := field.Tag.Lookup("default"); ok {
			flag := flags.Lookup(name)
			if err := flag.Value.Set(value); err != nil {
				panic(err)
			}
			flag.DefValue = value
		}
	}
}

// LoadConfig fills each setting whose flag was not given from the environment, or else from the file in dir.
func LoadConfig(dir string, flags *pflag.FlagSet) error { return loadConfig(dir, flags, os.Getenv) }

func loadConfig(dir string, flags *pflag.FlagSet, environment func(string) string) error {
	path := filepath.Join(dir, configFile)
	file, err := readConfigFile(path)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	for _, field := range settings() {
		flag := flags.Lookup(field.Tag.Get("name"))
		value, given := file[flag.Name]
		delete(file, flag.Name)
		source := path
		variable := "FREEHOLD_" + strings.ToUpper(strings.ReplaceAll(flag.Name, "-", "_"))
		if fromEnvironment := environment(variable); fromEnvironment != "" {
			value, given, source = fromEnvironment, true, variable
		}
		if given && !flag.Changed {
			if err := flag.Value.Set(value); err != nil {
				return fmt.Errorf("%s: %s must be of type %s, and %q is not", source, flag.Name, flag.Value.Type(), value)
			}
		}
	}
	if len(file) > 0 {
		return fmt.Errorf("%s: there is no setting %q; `freehold start --help` lists them", path, slices.Sorted(maps.Keys(file))[0])
	}
	return nil
}

// readConfigFile spells each value as its flag would take it.
func readConfigFile(path string) (map[string]string, error) {
	raw, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err == nil {
		raw, err = text.Decode(raw)
	}
	var parsed map[string]any
	if err == nil {
		err = toml.Unmarshal(raw, &parsed)
	}
	if syntax, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, column := syntax.Position()
		err = fmt.Errorf("line %d, column %d: %w", line, column, err)
	}
	values := make(map[string]string, len(parsed))
	for name, value := range parsed {
		if _, table := value.(map[string]any); table {
			return nil, fmt.Errorf("%q is a table, and settings stand at the top level, as name = value", name)
		}
		values[name] = fmt.Sprint(value)
		if list, ok := value.([]any); ok {
			items := make([]string, len(list))
			for i, item := range list {
				items[i] = fmt.Sprint(item)
			}
			values[name] = strings.Join(items, ",")
		}
	}
	return values, err
}

// save writes a file that explains every setting, with those at their defaults commented out.
func (c Config) save(dir string) error {
	var b strings.Builder
	b.WriteString("# Each setting is also a flag of `freehold start`, and a variable such as FREEHOLD_RATE_LIMIT.\n" +
		"# A flag overrides the environment, which overrides this file.\n")
	defaults := reflect.ValueOf(DefaultConfig())
	for _, field := range settings() {
		value := reflect.ValueOf(c).FieldByIndex(field.Index).Interface()
		prefix := ""
		if reflect.DeepEqual(value, defaults.FieldByIndex(field.Index).Interface()) {
			prefix = "# "
		}
		if duration, ok := value.(time.Duration); ok {
			value = duration.String()
		}
		line, err := toml.Marshal(map[string]any{field.Tag.Get("name"): value})
		if err != nil {
			return err
		}
		fmt.Fprintf(&b, "\n# %s\n%s%s", field.Tag.Get("help"), prefix, line)
	}
	return atomicfile.Write(filepath.Join(dir, configFile), []byte(b.String()))
}

var peerPattern = regexp.MustCompile(`^[0-9a-f]{40}@[^@,\s]+:\d{1,5}$`)

func (c Config) check() error {
	switch {
	case c.Port < 1 || c.Port > 65535-portPeers:
		return fmt.Errorf("port must be from 1 to %d, not %d", 65535-portPeers, c.Port)
	case c.Heartbeat <= 0 || c.TimeoutPropose <= 0:
		return errors.New("heartbeat and timeout-propose must be above zero")
	case c.KeepBlocks != 0 && c.KeepBlocks < consensus.MinKeepBlocks:
		return fmt.Errorf("keep-blocks must be 0 or at least %d, not %d", consensus.MinKeepBlocks, c.KeepBlocks)
	case c.ScrubEvery < 0:
		return errors.New("scrub-every cannot be negative")
	case c.KeepTime < 0:
		return errors.New("keep-time cannot be negative")
	case c.FrequencySS58 < 0 || c.FrequencySS58 >= 1<<14:
		return fmt.Errorf("frequency-ss58 must be from 0 to 16383, not %d; Frequency's mainnet has 90, and its other networks 42", c.FrequencySS58)
	}
	for _, peer := range c.Peers {
		if !peerPattern.MatchString(peer) {
			return fmt.Errorf("the peer %q is not ID@host:port; each node's validator.json has its own", peer)
		}
	}
	return nil
}
