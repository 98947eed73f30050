import { isBun } from '../system/runtime';
import type { ParsedRequest } from './parsed-request';
import type { Upload } from './upload';

/** Up to this size in all, uploads become ordinary Files, which outlive the request. */
const EAGER_BYTES = 1024 * 1024;

const readFile = (upload: Upload): File => new File([upload.bytes()], upload.filename, { type: upload.type });

/** Node can make a Blob of a file only asynchronously, so this one stands in, and reads when it is asked. */
class UploadFile extends File {
  readonly #upload: Upload;

  constructor(upload: Upload) {
    super([], upload.filename, { type: upload.type });
    this.#upload = upload;
    // Node keeps a Blob's bytes under symbols, where text(), slice() and new Blob([file]) look for them.
    let whole: File | undefined;
    for (const key of Object.getOwnPropertySymbols(this).filter(({ description }) =>
      /^k(Handle|Length)$/.test(description ?? ''),
    )) {
      Object.defineProperty(this, key, { get: () => Reflect.get((whole ??= readFile(upload)), key) as unknown });
    }
  }

  // @ts-expect-error Blob declares a property, and has a getter.
  override get size(): number {
    return this.#upload.size;
  }

  override stream(): ReadableStream {
    const pieces = this.#upload.stream()[Symbol.asyncIterator]() as AsyncIterator<Buffer>;
    return new ReadableStream({
      async pull(controller) {
        const step = await pieces.next();
        if (step.done) controller.close();
        else controller.enqueue(step.value);
      },
    });
  }
}

/** The parameters as they are now, with each file's name replaced by the file. */
export function toFormData({ fields, files = [] }: ParsedRequest): FormData {
  // Bun reads a File's bytes without calling its methods, so there a File that reads late would be empty.
  const isEager = isBun || files.reduce((sum, { size }) => sum + size, 0) <= EAGER_BYTES;
  const toFile = isEager ? readFile : (upload: Upload): File => new UploadFile(upload);
  const data = new FormData();
  for (const [name, values] of fields) {
    const uploads = files.filter(({ field }) => field === name);
    for (const value of values) {
      const at = uploads.findIndex(({ filename }) => filename === value);
      const upload = at < 0 ? undefined : uploads.splice(at, 1)[0]!.upload;
      data.append(name, upload ? toFile(upload) : value);
    }
  }
  return data;
}
