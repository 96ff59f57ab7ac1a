// Draws pictures, and block maps over them.

const BLOCK = 8;
const MOST_BITS = 128;
const RAMP = [[59, 28, 110], [181, 54, 122], [251, 136, 97], [252, 253, 191]];
const SKIP_COLOURS = [null, "#f6ad55c0", "#4fd1c5c0"];
const MAP_WIDTH = 640; // small pictures are enlarged to about this, to keep the cells sharp

export function paintPicture(canvas, bitmap) {
  resize(canvas, bitmap.width, bitmap.height).drawImage(bitmap, 0, 0);
}

export function paintSkipMap(canvas, map, picture) {
  paintMap(canvas, map, picture, (value) => SKIP_COLOURS[value]);
}

export function paintBits(canvas, map, picture) {
  paintMap(canvas, map, picture, (bits) => bits && ramp(Math.min(bits / MOST_BITS, 1)));
}

function paintMap(canvas, map, picture, colourOf) {
  const zoom = Math.ceil(MAP_WIDTH / picture.width);
  const pen = resize(canvas, zoom * picture.width, zoom * picture.height);
  pen.drawImage(picture, 0, 0, canvas.width, canvas.height);
  pen.fillStyle = "#0e1218b0";
  pen.fillRect(0, 0, canvas.width, canvas.height);
  const cell = zoom * BLOCK;
  const values = pixelsOf(map);
  for (let index = 0; index < map.width * map.height; index++) {
    const colour = colourOf(values[4 * index]);
    if (!colour) continue;
    pen.fillStyle = colour;
    pen.fillRect((index % map.width) * cell, Math.floor(index / map.width) * cell, cell - 1, cell - 1);
  }
}

const scratch = document.createElement("canvas");
scratch.getContext("2d", { willReadFrequently: true });

function pixelsOf(bitmap) {
  paintPicture(scratch, bitmap);
  return scratch.getContext("2d").getImageData(0, 0, bitmap.width, bitmap.height).data;
}

function ramp(share) {
  const place = share * (RAMP.length - 1);
  const low = Math.min(Math.floor(place), RAMP.length - 2);
  const mixed = RAMP[low].map((value, i) => Math.round(value + (place - low) * (RAMP[low + 1][i] - value)));
  return `rgb(${mixed})`;
}

function resize(canvas, width, height) {
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  return canvas.getContext("2d");
}
