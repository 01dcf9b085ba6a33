import { DiagnosticError } from '@tsllvm/ir-core';
import { HOSTS, hostName } from '../host-table.ts';
import { Channel, type Message, type Service } from './channel.ts';
import type { NativeValue } from './executor.ts';

/** Unwinds to the call that the host made, for the host to rethrow what its callback threw. */
class CallbackThrew extends Error {}

/** The child's side of the out-of-process JIT. It ends the process when the host closes its pipe. */
export function serveRemoteExecutor(): void {
  const host = HOSTS[hostName()]?.();
  if (!host) throw new DiagnosticError(`the JIT does not run on ${hostName()}`);
  const executor = host.system.createExecutor({ ...host, targets: [], assemble });
  const transport = host.system.connectToParent(executor);
  if (!transport)
    throw new DiagnosticError("this is the child process of 'tslli -remote', and is not for running by hand");
  const channel = new Channel(transport);

  const overrides: Pick<Service, 'call' | 'createCallback'> = {
    call: (address, signature, ...values) => executor.bind(address, signature)(values),
    createCallback(signature) {
      const address: number = executor.createCallback(signature, (...values) => {
        channel.send({ kind: 'callback', address, values });
        const answer = serveUntilAnswer();
        if (answer.kind !== 'reply') throw new CallbackThrew();
        return answer.value as NativeValue;
      });
      return address;
    },
  };

  /** The parent does it, so that this program is small. */
  function assemble(source: string): Uint8Array {
    channel.send({ kind: 'assemble', source });
    return (serveUntilAnswer() as { value: Uint8Array }).value;
  }

  function perform(method: keyof Service, received: readonly unknown[]): Message {
    const isCall = method === 'call' || method === 'invoke';
    // Views arrive at any offset within the message, and native code may count on their alignment.
    const values = isCall
      ? received.map((value) => (value instanceof Uint8Array ? new Uint8Array(value) : value))
      : received;
    try {
      const action = method === 'call' || method === 'createCallback' ? overrides[method] : executor[method];
      const value: unknown = Reflect.apply(action, executor, values);
      return { kind: 'reply', value, written: isCall ? values.filter(ArrayBuffer.isView) : undefined };
    } catch (error) {
      return error instanceof CallbackThrew
        ? { kind: 'failure' }
        : { kind: 'failure', message: (error as Error).message };
    }
  }

  function serveUntilAnswer(): Message {
    for (;;) {
      const message = channel.receive() ?? process.exit(0);
      if (message.kind !== 'request') return message;
      channel.send(perform(message.method, message.values));
    }
  }

  serveUntilAnswer();
}
