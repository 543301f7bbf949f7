// The reference VaultKeeper, given the storage and the listeners that the library leaves to its users.
const http = require('node:http');
const net = require('node:net');
const { once } = require('node:events');
const { buffer } = require('node:stream/consumers');
const WebSocket = require('ws');
const { datona } = require('./chain');

const { VaultError } = datona.errors;

class MemoryStore extends datona.vault.VaultDataServer {
  #vaults = new Map();

  #files(contract) {
    const files = this.#vaults.get(contract.toLowerCase());
    if (!files) throw new VaultError('no such vault');
    return files;
  }

  async create(contract) {
    if (this.#vaults.has(contract.toLowerCase())) throw new VaultError('the vault exists');
    this.#vaults.set(contract.toLowerCase(), new Map());
  }

  async write(contract, file, data) {
    this.#files(contract).set(file, data);
  }

  async createFile(contract, file, data) {
    if (this.#files(contract).has(file)) throw new VaultError('the file exists');
    this.#files(contract).set(file, data);
  }

  async append(contract, file, data) {
    const files = this.#files(contract);
    files.set(file, (files.get(file) ?? '') + data);
  }

  async read(contract, file) {
    if (!this.#files(contract).has(file)) throw new VaultError('no such file');
    return this.#files(contract).get(file);
  }

  async readDir(contract, directory) {
    const prefix = directory + '/';
    return [...this.#files(contract).keys()].filter((f) => f.startsWith(prefix)).map((f) => f.slice(prefix.length)).join('\n');
  }

  async delete(contract) {
    this.#files(contract);
    this.#vaults.delete(contract.toLowerCase());
  }
}

// listen serves handle(text) on loopback over each transport, and returns the URLs by scheme.
async function listen(handle) {
  const web = http.createServer(async (request, response) => response.end(await handle(String(await buffer(request)))));
  new WebSocket.Server({ server: web }).on('connection', (socket) => {
    socket.on('message', async (text) => socket.send(await handle(String(text))));
  });
  const raw = net.createServer((socket) => {
    let text = '';
    socket.setEncoding('utf8').on('error', () => {}).on('data', async (chunk) => {
      text += chunk;
      if (/"signature":"[0-9a-f]{130}"}$/.test(text.slice(-200))) socket.end(await handle(text));
    });
  });
  await Promise.all([web, raw].map((server) => once(server.listen(0, '127.0.0.1'), 'listening')));
  const at = (server) => `://127.0.0.1:${server.address().port}`;
  return { http: 'http' + at(web), ws: 'ws' + at(web), file: 'file' + at(raw) };
}

async function startKeeper() {
  const key = datona.crypto.generateKey();
  const keeper = new datona.vault.VaultKeeper(new MemoryStore(), key);
  return { address: key.address, urls: await listen((text) => keeper.handleSignedRequest(text)) };
}

module.exports = { listen, startKeeper };
